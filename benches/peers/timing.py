"""Runs a command, and measures it."""

import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

COMMAND = Path(__file__).parents[2] / "target/release/kernelcast"


@dataclass
class Run:
    output: str
    seconds: float
    """Of CPU time, in all threads."""
    elapsed: float
    megabytes: float


def run(line: Sequence[str | Path]) -> Run:
    # A pipe's reader would take a core from the command.
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        with subprocess.Popen(line, stdout=output) as process:
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        elapsed = time.perf_counter() - start
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, line)
        output.seek(0)
        return Run(output.read(), usage.ru_utime + usage.ru_stime, elapsed, usage.ru_maxrss / 1024)
