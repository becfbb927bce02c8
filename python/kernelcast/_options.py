"""The types of the keywords, and their plain form for the extension."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

from . import _files, _native

# The libraries are optional, so their types cannot be named.
Table: TypeAlias = Any
File: TypeAlias = str | os.PathLike[str]
Specs: TypeAlias = str | Sequence[str]
Levels: TypeAlias = float | Sequence[float]
Quantiles: TypeAlias = float | Sequence[float]
Point: TypeAlias = Literal["median", "mean"]
Columns: TypeAlias = str | int | Sequence[str | int]
Markers: TypeAlias = str | float | Sequence[str | float]
Metric: TypeAlias = Literal["mse", "rmse", "mae", "smape", "mase"]
Scale: TypeAlias = Literal["standard", "none"]
Device: TypeAlias = Literal["auto", "cpu", "gpu"]
Adapters: TypeAlias = str | Sequence[str]
Layout: TypeAlias = Literal["long", "wide", "rows"]
Gaps: TypeAlias = Literal["fill", "zero", "error"]
Duplicates: TypeAlias = Literal["error", "sum", "mean"]
Every: TypeAlias = Literal[
    "minute", "5min", "10min", "15min", "30min", "hour", "day", "week", "month", "quarter", "year"
]
Aggregate: TypeAlias = Literal["sum", "mean", "last", "count"]

Options: TypeAlias = dict[str, Any]

# The keywords that name covariates.
ROLES = ("known", "past", "static")

_TABLES = {"self", "data", "future", "events", "forecasts", "actual", "train", "against"}
# The endings that each file's name may have.
_EXTENSIONS = {"plot": (".svg",), "report": (".html", ".htm"), "stats": ("",), "checkpoint": ("",)}
_DELIMITERS = {"tab": "\t", "space": " "}


def collect(arguments: dict[str, Any]) -> Options:
    """The keywords that are set among a function's arguments, with lists for those that repeat."""
    options = {
        name: value
        for name, value in arguments.items()
        if name not in _TABLES and value is not None
    }
    for name in options.keys() & {"model", "level", "quantiles", "adapter"}:
        options[name] = _listed(options[name])
    for name in options.keys() & {"id", "time", "value", "na", *ROLES}:
        options[name] = [str(item) for item in _listed(options[name])]
    if isinstance(options.get("memory"), str):
        options["memory"] = _bytes(options["memory"])
    if isinstance(delimiter := options.get("delimiter"), str):
        options["delimiter"] = _DELIMITERS.get(delimiter, delimiter)
    for name in options.keys() & _EXTENSIONS:
        if not os.fspath(options[name]).lower().endswith(_EXTENSIONS[name]):
            raise ValueError(f"the name of a {name} must end in {_EXTENSIONS[name][0]}")
        for source in ("data", "future", "events"):
            _files.check_target(options[name], arguments.get(source))
    return options


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _bytes(size: str) -> int:
    # As elsewhere in Python, digits may be those of any script.
    count = _native.parse_size("".join(str(int(c)) if c.isdecimal() else c for c in size))
    if count is None:
        raise ValueError(f"memory is a size such as '500M' or '2G', not {size!r}")
    return count
