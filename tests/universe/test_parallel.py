"""Threads, processes and a Dask cluster give the same numbers."""

import os
import signal
import threading
import time
from functools import partial

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import statsmodels_beta as smb
from statsmodels_beta.universe._engine import windows
from statsmodels_beta.universe._engine.method import Method
from statsmodels_beta.universe._engine.parallel import Runner, stop_if_cancelled
from statsmodels_beta.universe._engine.paths import PathMethod

from .markets import OPTIONS, simulate


def assert_same(first, second):
    assert_frame_equal(*(r.to_long(dropna=False) for r in (first, second)), check_exact=True)
    assert_frame_equal(first.suspect_returns, second.suspect_returns, check_exact=True)
    assert_array_equal(first.params, second.params)
    assert first.nobs.equals(second.nobs)
    assert first.status.equals(second.status)


@pytest.fixture(scope="module")
def market():
    returns, factor, _ = simulate(72, 300)
    returns["A200"] = np.nan
    return returns, factor


@pytest.mark.parametrize(
    "call",
    [
        smb.estimate_betas,
        partial(smb.estimate_betas, method="kalman"),
        partial(smb.forecast_betas, method="entropic"),
        smb.forecast_betas,
    ],
)
def test_the_number_of_threads_changes_nothing(market, call):
    alone = call(*market, n_jobs=1)
    assert_same(alone, call(*market, n_jobs=3))
    assert alone.status["A200"] == "no returns"


def every_output(returns, factor):
    """Yield all outputs of the window methods, with gaps, a bad tick and benchmarks."""
    returns = returns.assign(A7=returns["A7"].fillna(factor + factor.shift(fill_value=0) / 2))
    returns = returns.mask(np.random.default_rng(0).random(returns.shape) < 0.05)
    returns.iloc[[factor.argmin(), factor.argmax()], 7], returns.iloc[50, 9] = 30.0, np.inf
    indexes = {"market": factor, "other": factor + returns.iloc[:, :5].mean(axis=1).fillna(0)}
    benchmarks = ["market", "other", "market"] * (returns.shape[1] // 3)
    calls = [
        partial(smb.estimate_betas, returns, factor, method, **OPTIONS[method])
        for method in ("rolling", "recursive", "downside", "upside", "vasicek", "entropic")
    ]
    calls.append(partial(smb.estimate_betas, returns, indexes, benchmarks=benchmarks, window="2Y"))
    for call in calls:
        with pytest.warns(smb.SuspectInputWarning, match="'A7'"):
            results = call(outputs="all")
        yield results


def test_working_in_place_gives_the_numbers_of_blocks_sent_away(market, monkeypatch):
    monkeypatch.setattr(windows, "_BLOCK_CELLS", 3000)
    in_place = list(every_output(*market))
    monkeypatch.setattr(PathMethod, "is_plain_market_model", False)
    for first, second in zip(in_place, every_output(*market), strict=True):
        assert_same(first, second)


@pytest.mark.parametrize("estimator", ["fixed-point", "mle"])
def test_entropic_assets_fail_for_the_same_reasons_in_place(market, estimator, monkeypatch):
    returns, factor = market
    factor = factor.mask(np.arange(len(factor)) < 20, 0.01)
    early, last = factor.index < factor.index[20], factor.index >= factor.index[-3]
    noisy = factor + np.random.default_rng(0).normal(0, 0.03, len(factor))
    odd = {"exact": 2 * factor, "flat": noisy[early], "short": noisy[last], "still": 0.0}
    call = partial(
        smb.estimate_betas, returns.assign(**odd), factor, "entropic", estimator=estimator
    )
    in_place = call()
    monkeypatch.setattr(PathMethod, "is_plain_market_model", False)
    assert_same(in_place, call())
    reasons = [why.split(",")[0] for why in in_place.status[list(odd)]]
    assert reasons == [
        "a perfect fit",
        "flat or collinear factors",
        "too few rows",
        "the returns never change",
    ]


def test_workers_come_from_the_argument_or_else_from_joblib():
    def threads(n_jobs):
        seen = set()
        Runner(n_jobs, False).run(
            lambda y: threading.current_thread(), lambda _, t: seen.add(t), np.ones((1, 4)), 1, ""
        )
        return seen

    with joblib.parallel_config(n_jobs=1):
        assert threads(None) == {threading.current_thread()}
        assert threading.current_thread() not in threads(2)


def test_progress(market, capsys):
    smb.estimate_betas(*market)
    assert capsys.readouterr().err == ""
    smb.estimate_betas(*market, progress=True)
    assert "300/300" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_drops_waiting_blocks_and_ends_running_ones():
    started, both = [], threading.Barrier(2)

    def endless(y):
        started.append(threading.current_thread())
        if both.wait(60) == 0:
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(12_000):
            stop_if_cancelled()
            time.sleep(0.01)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Runner(2, False).run(endless, print, np.ones((1, 50)), 1, "")
    finally:
        signal.signal(signal.SIGINT, before)
    for thread in started:
        thread.join(60)
    assert [thread.is_alive() for thread in started] == [False, False]


def exit_at_second_block(folder, block, y):
    """Note which process runs each block, and end the one that gets the second."""
    (folder / f"ran-{os.getpid()}").touch()
    try:
        (folder / "first").touch(exist_ok=False)
    except FileExistsError:
        try:
            (folder / "second").touch(exist_ok=False)
        except FileExistsError:
            pass
        else:
            (folder / "lost").write_text(str(os.getpid()))
            os._exit(1)
    return block(y)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(market, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    import dask

    monkeypatch.setattr(Method, "width", 32)
    expected = smb.estimate_betas(*market, "entropic"), smb.forecast_betas(*market)
    in_threads, run = list(every_output(*market)), Runner.run

    def risky_run(self, work, *rest):
        run(self, partial(exit_at_second_block, tmp_path, work), *rest)

    monkeypatch.setattr(Runner, "run", risky_run)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "120s"}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
            memory_limit=0,
            silence_logs=100,
        ) as cluster,
        distributed.Client(cluster, timeout=120) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_same(smb.estimate_betas(*market, "entropic"), expected[0])
        assert (tmp_path / "lost").exists()
        client.wait_for_workers(2, timeout=120)  # With one left, joblib would work in this process.
        assert_same(smb.forecast_betas(*market), expected[1])
        for first, second in zip(in_threads, every_output(*market), strict=True):
            assert_same(first, second)
    processes = {int(path.name[4:]) for path in tmp_path.glob("ran-*")}
    assert len(processes) >= 2
    assert os.getpid() not in processes


def test_an_error_in_a_helping_thread_reaches_the_caller():
    both = threading.Barrier(2)

    def task(assets):
        both.wait(60)
        if threading.get_ident() != caller:
            raise ZeroDivisionError

    caller = threading.get_ident()
    with pytest.raises(ZeroDivisionError):
        Runner(2, False).each(task, 2, 1, "")
