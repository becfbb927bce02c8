"""Models that are fitted once, and then saved, updated and forecast with."""

from typing import Any

import pyarrow as pa

from . import _files, _form, _kinds, _local, _native, _reading
from ._engines import engine
from ._form import Form
from ._notes import check_statuses
from ._options import (
    Adapters,
    Aggregate,
    Columns,
    Device,
    Duplicates,
    Every,
    File,
    Gaps,
    Layout,
    Levels,
    Markers,
    Metric,
    Point,
    Quantiles,
    Scale,
    Specs,
    Table,
    collect,
)
from ._side_tables import SideTables


class Fitted:
    """Each series' history, chosen model and coefficients. It comes from `fit` or `load`.

    It pickles, and runs on any device whichever it was fitted on.
    """

    def __init__(self, state: _native.State, form: Form) -> None:
        self._state = state
        self._form = form
        self._last_update: dict[str, int] | None = None

    @property
    def horizon(self) -> int:
        """The steps that `predict` forecasts by default, as given to `fit`."""
        return self._state.horizon

    @property
    def level(self) -> list[float]:
        """The levels of `predict`'s intervals by default, in percent, as given to `fit`."""
        return self._state.levels

    @property
    def quantiles(self) -> list[float]:
        """The probabilities of `predict`'s quantiles by default, as given to `fit`."""
        return self._state.quantiles

    @property
    def last_update(self) -> dict[str, int] | None:
        """The latest update's counts: `appended, seen, too_early, revised, missing, new_series`."""
        return self._last_update

    def predict(
        self,
        horizon: int | None = None,
        *,
        level: Levels | None = None,
        quantiles: Quantiles | None = None,
        point: Point | None = None,
        future: Table | None = None,
        events: Table | None = None,
        strict: bool = False,
        plot: File | None = None,
        report: File | None = None,
        stats: File | None = None,
        device: Device = "auto",
        adapter: Adapters | None = None,
        with_cpu: bool = False,
        threads: int | None = None,
        memory: int | str | None = None,
    ) -> Table:
        """Forecasts past each series' latest row.

        The horizon, levels, quantiles and point default to the fit's. A `future` takes the place
        of the stored one and `events` add to the stored ones, for this call alone.
        """
        options = collect(locals())
        state = SideTables(future, events).added_to(self._state, options)
        with engine(options) as lent:
            output = lent.predict(state, options)
        return _local.deliver(output, self._form, options)

    def update(
        self,
        data: Table,
        *,
        refit: bool = False,
        stats: File | None = None,
        device: Device = "auto",
        adapter: Adapters | None = None,
        with_cpu: bool = False,
        threads: int | None = None,
        memory: int | str | None = None,
        known: Columns | None = None,
        past: Columns | None = None,
        static: Columns | None = None,
        holidays: str | None = None,
        events: Table | None = None,
        id: Columns | None = None,
        time: Columns | None = None,
        value: Columns | None = None,
        layout: Layout | None = None,
        na: Markers | None = None,
        gaps: Gaps | None = None,
        duplicates: Duplicates | None = None,
        every: Every | None = None,
        aggregate: Aggregate | None = None,
        date_format: str | None = None,
        time_zone: str | None = None,
        decimal: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        header: int | None = None,
    ) -> "Fitted":
        """Adds rows in place with no new sweep, and returns this. After an error it is unchanged.

        An online filter learns from the rows, and other models take them as lags. With `refit`,
        each series' chosen model is fitted again. The keywords for reading default to the fit's.
        """
        options = collect(locals())
        rows, _ = _reading.series(data, options, self._state.panel)
        state = SideTables(events=events).added_to(self._state, options)
        with engine(options) as lent:
            self._state, self._last_update = lent.update(state, rows, refit)
        return self

    def save(self, path: File) -> None:
        """Writes the command's state file. An old one is replaced only on success."""
        _files.replace(path, self._state.save())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": self._state.save()}

    def __setstate__(self, pickled: dict[str, Any]) -> None:
        vars(self).update(pickled, _state=_native.State(pickled["_state"]))

    def __repr__(self) -> str:
        return f"<Fitted: {len(self._state.panel.ids())} series, horizon {self.horizon}>"


def fit(
    data: Table,
    horizon: int,
    *,
    model: Specs = "auto",
    level: Levels | None = None,
    quantiles: Quantiles | None = None,
    point: Point | None = None,
    tune_windows: int = 3,
    tune_train_size: int | None = None,
    step: int | None = None,
    train_size: int | None = None,
    metric: Metric = "mse",
    scale: Scale = "standard",
    season: int | None = None,
    joint: bool = False,
    strict: bool = False,
    stats: File | None = None,
    device: Device = "auto",
    adapter: Adapters | None = None,
    with_cpu: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    known: Columns | None = None,
    past: Columns | None = None,
    static: Columns | None = None,
    holidays: str | None = None,
    events: Table | None = None,
    id: Columns | None = None,
    time: Columns | None = None,
    value: Columns | None = None,
    layout: Layout | None = None,
    na: Markers | None = None,
    gaps: Gaps | None = None,
    duplicates: Duplicates | None = None,
    every: Every | None = None,
    aggregate: Aggregate | None = None,
    date_format: str | None = None,
    time_zone: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: int | None = None,
) -> Fitted:
    """Picks and fits each series' candidate as `forecast` does, and returns the models."""
    options = collect(locals())
    request = _local.checked_request("forecast", options)
    panel, form = _reading.series(data, options)
    panel = SideTables(events=events).added_to(panel, options)
    with engine(options) as lent:
        state = lent.fit(request, panel)
        statuses = lent.fit_statuses(state)
    check_statuses(pa.table({"unique_id": state.panel.ids(), "status": statuses}), strict)
    return Fitted(state, form)


def load(path: File, *, like: Table | None = None) -> Fitted:
    """Reads what `Fitted.save` or the command wrote.

    The file holds no Python types. Forecasts are pyarrow tables, unless `like` is a table whose
    kind, and types of `unique_id` and time, they are to take. It may be empty.
    """
    form = Form()
    if like is not None and (kind := _reading.kind_of(like)) != "file":
        table, dtypes = _kinds.module(kind).to_arrow(like)
        form = _form.of(kind, table, dtypes, {})
    return Fitted(_files.read(path, _native.State), form)
