"""One engine per process and settings, so that a GPU's pipelines are built once."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from . import _files, _native
from ._notes import warn
from ._options import Options

_SETTINGS = ("device", "adapter", "with_cpu", "threads", "memory")

_engines: dict[str, tuple[_native.Engine, threading.Lock]] = {}
_building = threading.Lock()
# The engines of the parent process, kept so that they are never dropped.
_inherited: list[object] = []


@contextmanager
def engine(options: Options) -> Iterator[_native.Engine]:
    """Lends the engine to one call at a time, so that Ctrl-C stops that call alone."""
    key = repr([options.get(name) for name in _SETTINGS])
    with _building:
        if key not in _engines:
            _engines[key] = _native.Engine(options), threading.Lock()
    lent, turn = _engines[key]
    with turn:
        try:
            yield lent
        finally:
            stats, warnings = lent.take_stats()
    warn(warnings)
    if "stats" in options:
        _files.replace(options["stats"], f"{stats}\n".encode())


def _start_afresh() -> None:
    """A forked child has none of the engines' threads, so it can neither use nor drop them."""
    global _engines, _building
    _inherited.append(_engines)
    _engines = {}
    _building = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
