"""Threads, signals, forks and devices."""

import json
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import kernelcast as kc
import numpy as np
import pytest
from support import MODEL, assert_same


def test_ctrl_c_stops_a_sweep_and_no_other_call(frame):
    expected = kc.forecast(frame, 3, model=MODEL)
    rows = np.random.default_rng(0).normal(size=(20, 700))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Timers run only if the sweep, which would take hours, has released the GIL.
    with ThreadPoolExecutor() as pool:
        others = []
        threading.Timer(
            0.5, lambda: others.append(pool.submit(kc.forecast, frame, 3, model=MODEL))
        ).start()
        threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            kc.sweep(rows, 1, windows=500, model="lssvr(lags=1..20,sigma=log(1,9,500))")
        assert_same(others[0].result(), expected)
    assert_same(kc.forecast(frame, 3, model=MODEL), expected)


def test_threads_share_an_engine(frame):
    def run(horizon):
        return kc.forecast(frame, horizon, model=MODEL)

    with ThreadPoolExecutor(4) as pool:
        for horizon, result in enumerate(pool.map(run, range(1, 9)), 1):
            assert_same(result, run(horizon))


def scored(frame):
    return kc.score(kc.backtest(frame, 2, windows=2), train=frame)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_child_starts_its_own_threads(frame):
    expected = scored(frame)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same(pool.apply_async(scored, [frame]).get(timeout=120), expected)


@pytest.mark.skipif("KERNELCAST_REQUIRE_GPU" not in os.environ, reason="there may be no adapter")
def test_the_gpu_gives_the_cpus_scores(frame, tmp_path):
    options, stats = dict(horizon=1, windows=3, model="kem(order=2)"), tmp_path / "stats.json"
    result = kc.sweep(frame, device="gpu", stats=stats, **options)
    assert json.loads(stats.read_text())["gpu_fits"] > 0
    assert_same(result, kc.sweep(frame, device="cpu", **options), check_exact=False, rtol=1e-3)


@pytest.mark.skipif("KERNELCAST_REQUIRE_GPU" not in os.environ, reason="there may be no adapter")
def test_adapters_come_as_a_list_and_idle_cores_may_help(frame, tmp_path):
    path = tmp_path / "stats.json"
    options = dict(horizon=1, windows=3, model="kam(order=2,sigma=1..20)", memory="1M", stats=path)
    expected = kc.sweep(frame, device="cpu", **options).sort_values(["unique_id", "model"])
    result = kc.sweep(frame, adapter=[""], with_cpu=True, **options)
    stats = json.loads(path.read_text())
    assert 0 < stats["gpu_fits"] + stats["cpu_redone"] < stats["fits"]
    assert stats["adapters"] == [{"adapter": stats["adapter"], "fits": stats["gpu_fits"]}]
    scores = result.sort_values(["unique_id", "model"])["score"]
    np.testing.assert_allclose(scores, expected["score"], rtol=1e-3)
    with pytest.raises(RuntimeError, match="matches 'nonesuch'"):
        kc.sweep(frame, adapter=["", "nonesuch"], **options)
