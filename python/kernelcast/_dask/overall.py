"""One ranking for a whole frame, from the means of its partitions."""

import dask.dataframe as dd
import numpy as np
import pandas as pd

from .._notes import check_overall
from .._options import Options
from .partitions import reduced

# From mild to grave.
_STATUS = pd.CategoricalDtype(
    [
        "ok",
        "filled",
        "uneven",
        "no_minimum",
        "constant",
        "diverged",
        "singular",
        "overflow",
        "too_short",
        "empty",
    ],
    ordered=True,
)


def table_of(means: list[tuple[int, str, float, int, str]], left_out: int) -> pd.DataFrame:
    """A row per candidate, from what the engine gives for a partition."""
    types = {"candidate": int, "model": str, "score": float, "series": int, "status": _STATUS}
    table = pd.DataFrame(means, columns=list(types)).astype(types)
    return table.assign(left_out=left_out, has_scores=table["series"].any())


def ranking(means: dd.DataFrame, options: Options, meta: pd.DataFrame) -> dd.DataFrame:
    return reduced(means, _merged).map_partitions(_ranked, options, meta, meta=meta)


def _merged(means: pd.DataFrame) -> pd.DataFrame:
    """One row per candidate, from those of several partitions."""
    if means.empty:
        return means
    totals = means.groupby("candidate")[["series", "left_out"]].sum()
    # Series that are left out give the statuses only as long as there is no other.
    if means["series"].any():
        means = means[means["has_scores"]]
    share = means["series"] / means["candidate"].map(totals["series"]).clip(lower=1)
    groups = means.assign(score=means["score"] * share).groupby("candidate")
    merged = groups.agg({"model": "first", "score": "sum", "status": "max", "has_scores": "any"})
    return merged.join(totals).reset_index()[list(means.columns)]


def _ranked(means: pd.DataFrame, options: Options, meta: pd.DataFrame) -> pd.DataFrame:
    if means.empty:
        return meta
    means = means.sort_values(["series", "score", "candidate"], ascending=[False, True, True])
    means = means.head(options.get("top", len(means))).reset_index(drop=True)
    check_overall(means["status"][0], means["left_out"][0], options["strict"])
    score = means["score"].where(means["series"] > 0)
    ranked = means.assign(unique_id="overall", score=score, rank=np.arange(1, len(means) + 1))
    return ranked[list(meta.columns)].astype(meta.dtypes.to_dict())
