"""The tables that go with the series: their future and their events."""

from pathlib import Path
from typing import NamedTuple, TypeVar

from . import _kinds, _native, _reading
from ._notes import warn
from ._options import Options, Table

Target = TypeVar("Target", _native.Panel, _native.State)
Read = TypeVar("Read", _native.Future, _native.Events)


class SideTables(NamedTuple):
    """Each is any kind of table, or the `content` of one."""

    future: Table | None = None
    events: Table | None = None

    def added_to(self, target: Target, options: Options, quietly: bool = False) -> Target:
        """`target` with these, which are read as its own table was. It is itself left unchanged."""
        if self.future is None and self.events is None:
            return target
        panel = target.panel if isinstance(target, _native.State) else target

        def read(name: str, reader: type[Read], data: Table | None) -> Read | None:
            if data is None:
                return None
            try:
                table = reader(content(data), panel, options.get("threads"))
            except ValueError as error:
                raise ValueError(f"{name}: {error}") from None
            if not quietly:
                warn(f"{name}: {note}" for note in table.notes())
            return table

        future = read("future", _native.Future, self.future)
        return target.given(future, read("events", _native.Events, self.events))


def content(data: Table) -> bytes:
    """What the extension reads: a file's bytes, or a table as Arrow."""
    if isinstance(data, bytes):
        return data
    kind = _kinds.of(data)
    if kind == "file":
        return Path(data).read_bytes()
    if kind == "dask":
        return content(data.compute())
    return _reading.encoded(_kinds.module(kind).to_arrow(data)[0])
