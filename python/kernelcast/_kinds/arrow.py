"""pyarrow, and anything else that exports an Arrow stream."""

from contextlib import suppress
from typing import Any

import pyarrow as pa


def to_arrow(data: Any) -> tuple[pa.Table, dict[str, Any]]:
    table = pa.table({"y": data} if isinstance(data, pa.ChunkedArray) else data)
    return table, {field.name: field.type for field in table.schema}


def from_arrow(table: pa.Table, dtypes: dict[str, Any]) -> pa.Table:
    for name, dtype in dtypes.items():
        if pa.types.is_dictionary(dtype):
            column = table[name].dictionary_encode()
            # New ids may outgrow a narrow index.
            with suppress(pa.ArrowInvalid):
                column = column.cast(dtype)
            table = table.set_column(table.column_names.index(name), name, column)
    return table
