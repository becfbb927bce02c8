"""What the command says on standard error, as warnings."""

import inspect
import warnings
from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

# The statuses under which a forecast is still the chosen model's.
_NO_FALLBACK = {"ok", "filled", "uneven"}


class KernelcastWarning(UserWarning):
    """Something was skipped or assumed, or a series fell back to a simpler model."""


def _is_ours(names: dict[str, object]) -> bool:
    """Our context managers are run by `contextlib`, which so comes between our frames."""
    return names.get("__package__") == __package__ or names.get("__name__") == "contextlib"


def warn(messages: Iterable[str]) -> None:
    # A warning points at the caller's line, however deep in the package it arises.
    frame = inspect.currentframe()
    depth = 1
    while frame and _is_ours(frame.f_globals):
        frame = frame.f_back
        depth += 1
    for message in messages:
        warnings.warn(message, KernelcastWarning, stacklevel=depth)


def check_statuses(table: pa.Table, strict: bool) -> None:
    """Warns of each status but `ok`. Under `strict`, a fallback is an error."""
    if "rank" in table.column_names:
        table = table.filter(pc.equal(table["rank"], 1))
    for status in sorted(set(pc.unique(table["status"]).to_pylist()) - {"ok"}):
        ids = pc.unique(table["unique_id"].filter(pc.equal(table["status"], status)))
        total = len(pc.unique(table["unique_id"]))
        message = f"status {status} in {len(ids)} of {total} series, first in {ids[0].as_py()!r}"
        if strict and status not in _NO_FALLBACK:
            raise ValueError(message)
        warn([message])


def check_overall(status: str, left_out: int, strict: bool) -> None:
    """As `check_statuses`, for an overall ranking whose first candidate has this `status`."""
    failures = []
    if left_out:
        failures.append(f"{left_out} series left out, since no candidate has a score there")
    message = f"status {status} in some series, for the first candidate overall"
    if status not in _NO_FALLBACK:
        failures.append(message)
    elif status != "ok":
        warn([message])
    if strict and failures:
        raise ValueError(failures[0])
    warn(failures)
