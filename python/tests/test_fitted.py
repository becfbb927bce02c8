"""The fitted object saves, pickles and updates as the command does."""

import errno
import pickle
import sys

import kernelcast as kc
import numpy as np
import pandas as pd
import polars as pl
import pytest
from support import MODEL, assert_same


@pytest.mark.parametrize("model", ["auto", MODEL, "krls(lags=6)"])
@pytest.mark.parametrize("refit", [{}, {"refit": True}])
def test_the_state_file_is_the_commands(frame, command, tmp_path, model, refit):
    # The file tells dates from midnights, and the command is given dates.
    frame = frame.assign(ds=frame.ds.dt.date)
    old, ours, theirs = frame.groupby("unique_id").head(44), tmp_path / "a", tmp_path / "b"
    fitted = kc.fit(old, 4, model=model, level=80)
    command("fit", old, horizon=4, model=model, level=80, output=theirs)
    fitted.update(frame, **refit).save(ours)
    command("update", theirs, frame, **refit)
    assert ours.read_bytes() == theirs.read_bytes()
    assert (fitted.last_update["seen"], fitted.last_update["appended"]) == (528, len(frame) - 528)
    assert_same(fitted.predict().astype({"ds": "M8[us]"}), command("predict", ours))
    expected = command("predict", ours, horizon=2, level=95)
    assert_same(kc.load(theirs, like=expected[:0]).predict(2, level=95), expected)
    assert kc.load(theirs).predict().num_rows == 48


def test_a_pickle_keeps_the_types_and_the_columns(frame):
    frame = frame.set_axis(["shop", "month", "sold"], axis=1).astype({"shop": "category"})
    frame = frame.assign(month=frame.month.dt.to_period("M"), price=1.0)
    options = dict(horizon=3, model=MODEL, id="shop", value="sold")
    fitted = pickle.loads(pickle.dumps(kc.fit(frame, **options)))
    assert_same(fitted.predict(), kc.forecast(frame, **options), check_exact=False)
    assert fitted.update(frame).last_update["seen"] == len(frame)
    assert (repr(fitted), fitted.level) == ("<Fitted: 12 series, horizon 3>", [])


def test_a_new_series_extends_the_categories(frame):
    old, new = frame[:48], frame[48:97]
    categorical = old.astype({"unique_id": "category"})
    enum = pl.from_pandas(old).cast({"unique_id": pl.Enum(["s0"])})
    for data in (categorical, enum):
        ids = kc.fit(data, 1, model="naive").update(new).predict()["unique_id"]
        assert list(ids) == ["s0", "s5"]
        assert isinstance(ids.dtype, pd.CategoricalDtype | pl.Enum)


def test_an_array_continues():
    fitted = kc.fit(np.array([[1, 2], [3, 4]]), 1, model="naive").update(np.array([[5], [6]]))
    assert fitted.predict()[["ds", "forecast"]].tolist() == [(4, 5), (4, 6)]
    with pytest.raises(ValueError, match="a flat array is one series"):
        fitted.update(np.array([7, 8]))


def test_a_failed_update_changes_nothing(frame):
    fitted = kc.fit(frame, 1, model="naive")
    before = pickle.dumps(fitted)
    with pytest.raises(ValueError, match="s0"):
        fitted.update(pd.DataFrame({"unique_id": ["s0"], "ds": [7], "y": [1.0]}))
    assert pickle.dumps(fitted) == before


def test_saving_replaces_the_file_that_a_link_names(frame, tmp_path):
    (target := tmp_path / "a").touch(0o600)
    (link := tmp_path / "b").symlink_to(target)
    kc.fit(frame, 5, model="naive").save(link)
    assert kc.load(target).horizon == 5
    assert link.is_symlink() and target.stat().st_mode & 0o777 == 0o600


def test_saving_follows_a_link_to_a_new_file(frame, tmp_path):
    (link := tmp_path / "b").symlink_to(tmp_path / "a")
    kc.fit(frame, 5, model="naive").save(link)
    assert link.is_symlink() and kc.load(tmp_path / "a").horizon == 5


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a device that is always full")
def test_a_failed_save_has_its_errno_and_filename(frame):
    with pytest.raises(OSError) as caught:
        kc.fit(frame, 1, model="naive").save("/dev/full")
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, "/dev/full")


def test_bad_files(frame, tmp_path):
    fitted, path = kc.fit(frame, 1, model="naive"), tmp_path / "torn"
    with pytest.raises(FileNotFoundError):
        kc.load(path)
    with pytest.raises(FileNotFoundError):
        fitted.save(path / "inside")
    fitted.save(path)
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(ValueError, match="torn: "):
        kc.load(path)


def test_a_loaded_state_reads_rows_as_the_fit_did(tmp_path):
    rows = pd.DataFrame({"branch": [7, 8, 7, 8, 7], "t": [1, 1, 2, 2, 3], "sold": [1, 2, 3, 4, -1]})
    kc.fit(rows[:4], 1, model="naive", id="branch", na=-1).save(tmp_path / "a")
    counts = kc.load(tmp_path / "a").update(rows[:0]).update(rows[4:]).last_update
    assert (counts["appended"], counts["missing"], counts["new_series"]) == (0, 1, 0)
