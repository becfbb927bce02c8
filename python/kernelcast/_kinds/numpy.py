"""NumPy's arrays. A result is a structured array, so that it keeps every column."""

from typing import Any

import numpy as np
import pyarrow as pa


def to_arrow(data: Any) -> tuple[pa.Table, dict[str, Any]]:
    if data.dtype.names:
        return pa.table({name: np.array(data[name]) for name in data.dtype.names}), {}
    if data.dtype.kind not in "biuf":
        raise TypeError(f"an array of series must hold real numbers, not {data.dtype}")
    if data.ndim not in (1, 2):
        raise ValueError(f"an array is one series or a series per row, not of shape {data.shape}")
    rows = np.atleast_2d(np.asarray(np.ma.filled(data.astype(float), np.nan)))
    # As in the rows layout, what follows a series' last value only fills out the rectangle.
    kept = np.logical_or.accumulate(np.isfinite(rows)[:, ::-1], axis=1)[:, ::-1]
    kept[:, :1] = True
    ids = np.nonzero(kept)[0] if data.ndim == 2 else pa.repeat("y", kept.sum())
    return pa.table({"unique_id": ids, "y": rows[kept]}), {}


def from_arrow(table: pa.Table, dtypes: dict[str, Any]) -> Any:
    columns = {name: table[name].to_numpy() for name in table.column_names}
    array = np.empty(len(table), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        array[name] = column
    return array
