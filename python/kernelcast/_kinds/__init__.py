"""The kinds of table, a module each, imported only when one is met.

`to_arrow(data)` gives a pyarrow table and the library's own type for each column.
`from_arrow(table, dtypes)` gives the library's table, with those types for the columns named.
"""

import importlib
import os
from types import ModuleType

_LIBRARIES = {"dask", "numpy", "pandas", "polars"}


def of(data: object) -> str:
    """The name of the module here that converts `data`, or else `file` or `dask`."""
    if isinstance(data, str | os.PathLike):
        return "file"
    libraries = (base.__module__.partition(".")[0] for base in type(data).__mro__)
    kind = next((library for library in libraries if library in _LIBRARIES), None)
    if kind is None and not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(
            "expected a pandas, polars, pyarrow or Dask table, a NumPy array or a path, "
            f"not {type(data).__name__}"
        )
    return kind or "arrow"


def module(kind: str) -> ModuleType:
    return importlib.import_module(f".{kind}", __name__)
