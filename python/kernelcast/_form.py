"""The caller's kind of table and types of id and time, which results are given back in."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from . import _kinds
from ._options import Options, Table


@dataclass(frozen=True)
class Column:
    type: pa.DataType
    """The column's Arrow type or, if it holds categories, the type of their values."""
    dtype: Any = None
    """The column's type in the caller's library, such as a pandas dtype."""


@dataclass(frozen=True)
class Form:
    kind: str = "arrow"
    id: Column | None = None
    time: Column | None = None

    def restore(self, table: pa.Table) -> Table:
        """Converts a result to the caller's kind of table and types.

        What does not fit the caller's type, such as a joined id, keeps the engine's.
        """
        dtypes = {}
        columns = [
            ("unique_id", self.id, _ids),
            ("ds", self.time, _times),
            ("cutoff", self.time, _times),
        ]
        for name, column, convert in columns:
            if column is None or name not in table.column_names:
                continue
            if (converted := convert(table[name], column.type)) is not None:
                table = table.set_column(table.column_names.index(name), name, converted)
                if column.dtype is not None and converted.type == column.type:
                    dtypes[name] = column.dtype
        return _kinds.module(self.kind).from_arrow(table, dtypes)


def of(kind: str, table: pa.Table, dtypes: dict[str, Any], options: Options) -> Form:
    """The form of a table, judged by its columns' names and types alone."""
    names = table.column_names
    dated = [field.name for field in table.schema if _is_dated(field.type)]

    def column(given: list[str]) -> Column | None:
        name = find(names, given[0]) if len(given) == 1 else None
        if name is None:
            return None
        return Column(plain(table.field(names.index(name)).type), dtypes.get(name))

    id = column(options.get("id", ["unique_id"]))
    time = column(options.get("time", ["ds"] if find(names, "ds") else dated[:1]))
    return Form(kind, id, time)


def detected_id(table: pa.Table, dtypes: dict[str, Any], ids: list[str]) -> Column | None:
    """The type of the column that the reader took these ids from."""
    texts = pa.array(ids, pa.string())
    for name, column in zip(table.column_names, table.columns, strict=True):
        type = plain(column.type)
        own = _ids(texts, type)
        if own is not None and pc.unique(column).cast(type).equals(own):
            return Column(type, dtypes.get(name))
    return None


def find(names: list[str], given: str) -> str | None:
    """A column by its name, in any case, or by its number."""
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    by_name = {name.lower(): name for name in reversed(names)}
    return given if given in names else (by_number | by_name).get(given.lower())


def plain(type: pa.DataType) -> pa.DataType:
    """The type of a column's values, whether or not they are coded as categories."""
    return type.value_type if pa.types.is_dictionary(type) else type


def _is_dated(type: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(type) or pa.types.is_date(type))


def _is_number(type: pa.DataType) -> bool:
    return bool(pa.types.is_integer(type) or pa.types.is_floating(type))


def _cast(values: Any, type: pa.DataType) -> Any:
    try:
        return values.cast(type)
    except pa.ArrowException:
        return None


def _ids(texts: Any, type: pa.DataType) -> Any:
    if _is_number(type) or _is_dated(type):
        texts = pc.if_else(pc.equal(texts, ""), None, texts)
    return _cast(texts, type)


def _times(times: Any, type: pa.DataType) -> Any:
    if pa.types.is_timestamp(type) and _is_dated(times.type):
        if type.tz and pa.types.is_date(times.type):
            # The days that `every` makes start at local midnight.
            wall = times.cast(pa.timestamp(type.unit))
            return pc.assume_timezone(wall, type.tz, ambiguous="earliest", nonexistent="latest")
        # Times with no zone gain one from `time_zone`.
        return _cast(times, pa.timestamp(type.unit, type.tz or getattr(times.type, "tz", None)))
    is_alike = any(test(type) and test(times.type) for test in (_is_number, pa.types.is_date))
    return _cast(times, type) if is_alike else None
