"""Files that are read whole, and replaced only on success."""

import errno
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def read(path: str | os.PathLike[str], parse: Callable[[bytes], T]) -> T:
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
    # A pipe or a device must not be replaced by a file.
    if Path(path).exists() and not Path(path).is_file():
        Path(path).write_bytes(content)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".kernelcast-{os.urandom(8).hex()}")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
