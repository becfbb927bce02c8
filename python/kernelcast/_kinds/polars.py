"""polars' frames and series."""

from typing import Any

import polars as pl
import pyarrow as pa


def to_arrow(data: Any) -> tuple[pa.Table, dict[str, Any]]:
    if isinstance(data, pl.Series):
        data = data.to_frame(data.name or "y")
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if not isinstance(data, pl.DataFrame):
        raise TypeError(f"expected a polars DataFrame or Series, not {type(data).__name__}")
    return data.to_arrow(), dict(data.schema)


def from_arrow(table: pa.Table, dtypes: dict[str, Any]) -> pl.DataFrame:
    frame = pl.DataFrame(table)
    return frame.cast({name: _widened(dtype, frame[name]) for name, dtype in dtypes.items()})


def _widened(dtype: Any, column: pl.Series) -> Any:
    """`dtype`, with any ids that an update brought added to its categories."""
    if not isinstance(dtype, pl.Enum):
        return dtype
    return pl.Enum(pl.concat([dtype.categories, column.drop_nulls()]).unique(maintain_order=True))
