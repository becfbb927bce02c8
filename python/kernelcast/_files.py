"""Files that are read whole, and replaced only on success."""

import errno
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from . import _native

T = TypeVar("T")


def read(path: str | os.PathLike[str], parse: Callable[[bytes], T]) -> T:
    """Parses a file's bytes, and puts its name in any ValueError."""
    content = Path(path).read_bytes()
    try:
        return parse(content)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def check_target(path: str | os.PathLike[str], source: object = None) -> None:
    """Finds the usual mistakes before a long job rather than after it."""
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", os.fspath(target.parent))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder", os.fspath(path))
    if isinstance(source, str | os.PathLike) and Path(source).resolve() == target:
        raise ValueError(f"writing {os.fspath(path)} would overwrite the input")


def replace(path: str | os.PathLike[str], content: bytes) -> None:
    check_target(path)
    # A link is followed even if its target does not exist yet.
    target = os.fspath(path) if os.path.exists(path) else os.path.realpath(path)
    _native.replace_file(target, content)


@contextmanager
def checkpoint(options: dict[str, Any]) -> Iterator[_native.Checkpoint | None]:
    """Opens the checkpoint, if one is asked for, and removes it unless something is raised."""
    if "checkpoint" not in options:
        yield None
        return
    path = os.fspath(options["checkpoint"])
    for name in options.keys() & {"plot", "report", "stats"}:
        if Path(options[name]).resolve() == Path(path).resolve():
            raise ValueError(f"{name}= would overwrite the checkpoint, {path}")
    with closing(_native.Checkpoint(path)) as opened:
        yield opened
        opened.remove()
