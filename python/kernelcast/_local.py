"""Jobs in this process."""

import pyarrow as pa
import pyarrow.compute as pc

from . import _files, _native, _reading
from ._engines import engine
from ._form import Form
from ._notes import check_statuses, warn
from ._options import Options, Table


def checked_job(kind: str, options: Options) -> _native.Job:
    job = _native.Job(kind, options)
    warn(job.warnings)
    return job


def run(kind: str, data: Table, options: Options) -> Table:
    job = checked_job(kind, options)
    panel, form = _reading.series(data, options)
    with engine(options) as lent:
        output = lent.run(job, panel)
    return delivered(output, form, options)


def delivered(output: _native.Output, form: Form, options: Options) -> Table:
    for name in options.keys() & {"plot", "report"}:
        _files.replace(options[name], getattr(output, name))
    table = _reading.decoded(output.table)
    check_statuses(table, options["strict"])
    return form.restore(table)


def score(forecasts: Table, actual: Table, train: Table, against: Table, options: Options) -> Table:
    ours, form = _reading.predictions(forecasts)
    actual, train = (
        None if data is None else _reading.series(data, options)[0] for data in (actual, train)
    )
    theirs = None if against is None else _reading.predictions(against)[0]
    card = _reading.decoded(ours.score(actual, train, theirs, options))
    note_scores(card)
    return form.restore(card)


def note_scores(card: pa.Table) -> None:
    unscored = card["unique_id"].filter(pc.equal(card["n"], 0))
    if len(unscored):
        count, first = f"{len(unscored)} of {len(card) - 1}", unscored[0].as_py()
        warn([f"nothing to score in {count} series, first in {first!r}"])
    if "p_value" in card.column_names and not card["p_value"][-1].is_valid:
        warn(["the test needs several series, or a backtest with more origins"])
