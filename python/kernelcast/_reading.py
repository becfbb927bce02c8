"""Any kind of table, through Arrow and the crate's reader."""

import io
from dataclasses import replace

import pyarrow as pa

from . import _files, _form, _kinds, _native
from ._form import Column, Form
from ._notes import warn
from ._options import ROLES, Options, Table


def encoded(table: pa.Table) -> bytes:
    """A table as the Arrow IPC stream that the extension reads."""
    sink = io.BytesIO()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def decoded(file: bytes) -> pa.Table:
    """The table in an Arrow IPC file that the extension wrote."""
    return pa.ipc.open_file(file).read_all()


def kind_of(data: Table) -> str:
    """The kind of a table that must be on this machine."""
    kind = _kinds.of(data)
    if kind == "dask":
        raise TypeError("a fitted model lives on one machine; use forecast(), or compute() first")
    return kind


def series(
    data: Table, options: Options, earlier: _native.Panel | None = None
) -> tuple[_native.Panel, Form]:
    """Reads a table's series. Rows that follow an `earlier` panel are read as it was."""
    kind = kind_of(data)
    if kind == "file":
        panel = _files.read(data, lambda content: _native.Panel(content, options, earlier))
        warn(f"{data}: {note}" for note in panel.notes())
        return panel, Form()
    if kind == "numpy" and not data.dtype.names:
        if given := options.keys() & {"id", "time", "value", "layout", *ROLES}:
            raise ValueError(f"an array has a series per row, so it takes no {min(given)}")
        if earlier is not None and data.ndim == 1 and "y" not in earlier.ids():
            raise ValueError("a flat array is one series; array[:, None] has a value for each")
        options = options | {"id": ["unique_id"], "time": ["none"], "value": ["y"]}
    table, dtypes = _kinds.module(kind).to_arrow(data)
    panel = _native.Panel(encoded(table), options, earlier)
    warn(panel.notes())
    form = _form.of(kind, table, dtypes, options)
    if form.id is None:
        form = replace(form, id=_form.detected_id(table, dtypes, panel.ids()))
    # The series of a wide table are named by its columns, which in pandas may be numbers.
    if form.id is None and getattr(getattr(data, "columns", None), "dtype", None) == "int64":
        form = replace(form, id=Column(pa.int64()))
    return panel, form


def predictions(data: Table) -> tuple[_native.Predictions, Form]:
    kind = kind_of(data)
    if kind == "file":
        return _files.read(data, _native.Predictions), Form()
    table, _ = _kinds.module(kind).to_arrow(data)
    return _native.Predictions(encoded(table)), Form(kind)
