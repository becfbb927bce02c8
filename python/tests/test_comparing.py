"""Models side by side, one ranking for the panel, and sweeps that are resumed."""

import json

import kernelcast as kc
import numpy as np
import pandas as pd
import pytest
from support import MODEL, assert_same

SWEEP = {"horizon": 3, "windows": 2, "model": [MODEL, "naive", "ar(order=[2,22])"]}


def test_models_side_by_side_are_scored_as_by_the_command(frame, command):
    each = kc.backtest(frame, 3, windows=4, model=[MODEL, "naive"], each=True)
    card = kc.score(each, train=frame, metric="mase")
    assert_same(card, command("score", each, train=frame, metric="mase"), check_exact=False)
    overall = card[card.unique_id == "overall"]
    assert list(overall["rank"]) == [1, 2, 3]
    assert overall.model.iloc[-1] == "naive"
    assert list(overall.p_value.notna()) == [False, True, True]


def test_a_comparison_warns_once_of_a_series_and_of_a_test_that_cannot_be_made():
    rows = np.array([[1.0, 2, 4, 8], [np.nan, np.nan, np.nan, 1]])
    with pytest.warns(kc.KernelcastWarning):
        each = kc.backtest(rows, 1, windows=1, model=["naive", "seasonal_naive"], each=True)
    with pytest.warns(kc.KernelcastWarning) as caught:
        kc.score(each)
    assert [str(warning.message) for warning in caught] == [
        "nothing to score in 1 of 2 series, first in '1'",
        "the test needs several series, or a backtest with more origins",
    ]


def test_an_overall_ranking_is_the_commands_whatever_the_type_of_the_ids(frame, command):
    expected = command("sweep", frame, overall=True, top=4, **SWEEP)
    assert list(expected.unique_id) == ["overall"] * 4
    for ids in (frame.unique_id.astype("category"), frame.unique_id.str[1:].astype(int)):
        assert_same(kc.sweep(frame.assign(unique_id=ids), overall=True, top=4, **SWEEP), expected)


def test_an_overall_ranking_tells_of_series_that_it_leaves_out(frame):
    frame = pd.concat([frame, frame.head(2).assign(unique_id="short")])
    with pytest.warns(kc.KernelcastWarning, match="1 series left out"):
        kc.sweep(frame, overall=True, **SWEEP)
    with pytest.raises(ValueError, match="1 series left out"):
        kc.sweep(frame, overall=True, strict=True, **SWEEP)


@pytest.mark.filterwarnings("ignore::kernelcast.KernelcastWarning")
def test_a_checkpoint_outlasts_an_error_and_no_success(frame, tmp_path):
    frame = pd.concat([frame, frame.head(2).assign(unique_id="short")])
    path, stats = tmp_path / "sweep.checkpoint", tmp_path / "stats.json"
    with pytest.raises(ValueError, match="too_short"):
        kc.sweep(frame, checkpoint=path, strict=True, **SWEEP)
    with pytest.raises(ValueError, match="train_size= was not given, and is now 30"):
        kc.sweep(frame, checkpoint=path, train_size=30, **SWEEP)
    with pytest.raises(ValueError, match="would overwrite the checkpoint"):
        kc.sweep(frame, checkpoint=path, stats=path, **SWEEP)

    assert_same(kc.sweep(frame, checkpoint=path, stats=stats, **SWEEP), kc.sweep(frame, **SWEEP))
    assert json.loads(stats.read_text())["fits"] == 0
    with pytest.raises(ValueError, match="is not a kernelcast checkpoint"):
        kc.sweep(frame, checkpoint=stats, **SWEEP)
    assert list(tmp_path.iterdir()) == [stats]
