"""Work on blocks of assets: in threads, or wherever joblib is told to send it."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._util.progress import bar_options
from ..._util.typing import FloatArray
from ..._util.validation import check_int

Work = Callable[[FloatArray], Any]
Keep = Callable[[slice, Any], None]
Blocks = Generator[slice, None, None]

_MOST_CELLS = 1_000_000  # Dask warns of tasks above 10 MB.
_thread = threading.local()


def stop_if_cancelled() -> None:
    """End a long block early once its run is abandoned, as after Ctrl-C."""
    if hasattr(_thread, "cancelled") and _thread.cancelled.is_set():
        raise CancelledError


def _apply(work: Work, y: FloatArray, assets: slice) -> tuple[slice, Any]:
    # A bad asset's arithmetic ends in NaN, which its status reports.
    with np.errstate(all="ignore"):
        return assets, work(np.array(y, order="C"))


def _in_threads(task: Callable[[slice], None], blocks: list[slice], workers: int) -> Blocks:
    """joblib's own threads are polled every 10 ms, which is as long as a whole run can take."""
    cancelled = threading.Event()

    def run(assets: slice) -> slice:
        task(assets)
        return assets

    if min(workers, len(blocks)) == 1:
        yield from map(run, blocks)
        return
    pool = ThreadPoolExecutor(workers, initializer=lambda: setattr(_thread, "cancelled", cancelled))
    try:
        for future in as_completed([pool.submit(run, assets) for assets in blocks]):
            yield future.result()
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)


def _in_this_thread_too(task: Callable[[slice], None], blocks: list[slice], workers: int) -> Blocks:
    """Share out blocks that are too short to need cancelling.

    New threads tend to start on one core while this one holds another, and would share it for
    much of a short run if this thread then only waited.
    """
    waiting = deque(blocks)

    def work() -> Blocks:
        while True:
            try:
                assets = waiting.popleft()
            except IndexError:
                return
            task(assets)
            yield assets

    with ThreadPoolExecutor(max(workers - 1, 1)) as pool:
        helpers = [pool.submit(list, work()) for _ in range(min(workers, len(blocks)) - 1)]
        try:
            yield from work()
        finally:
            waiting.clear()
        for helper in helpers:
            yield from helper.result()


def _in_joblib(work: Work, keep: Keep, y: FloatArray, blocks: list[slice], n_jobs: int) -> Blocks:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    # The data travel inside the function. As arguments, joblib would scatter them to one Dask
    # worker, and a block could not be run again after that worker was lost.
    tasks = (delayed(partial(_apply, work, y[:, assets], assets))() for assets in blocks)
    streams = get_active_backend()[0].supports_return_generator
    parallel = Parallel(n_jobs, batch_size=1, return_as="generator" if streams else "list")
    for assets, result in parallel(tasks):
        keep(assets, result)
        yield assets


def _blocks(count: int, width: int) -> list[slice]:
    return [slice(start, min(start + width, count)) for start in range(0, count, width)]


@dataclass(frozen=True)
class Runner:
    """The arguments `n_jobs` and `progress`, which `estimate_betas` documents."""

    n_jobs: int | None
    progress: bool | str

    def __post_init__(self) -> None:
        if self.n_jobs is not None and check_int("n_jobs", self.n_jobs, -sys.maxsize) == 0:
            raise ValueError("n_jobs must not be 0. Pass a number of workers, or -1 for all.")
        if not isinstance(self.progress, bool | np.bool_) and self.progress != "auto":
            raise ValueError(f"progress must be True, False or 'auto', not {self.progress!r}.")

    @property
    def shares_memory(self) -> bool:
        """Whether the work is done by threads, as it is unless joblib is told otherwise."""
        from joblib.parallel import get_active_backend

        return getattr(get_active_backend(prefer="threads")[0], "uses_threads", False)

    def _workers(self) -> int:
        from joblib.parallel import get_active_backend

        return self.n_jobs or get_active_backend()[1] or -1

    def _threads(self) -> int:
        from joblib.parallel import get_active_backend

        return get_active_backend(prefer="threads")[0].effective_n_jobs(self._workers())

    def each(self, task: Callable[[slice], None], count: int, width: int, label: str) -> None:
        """Call a quick `task` in threads, for blocks of at most `width` among `count` assets."""
        done = _in_this_thread_too(task, _blocks(count, width), self._threads())
        self._follow(done, count, label)

    def run(self, work: Work, keep: Keep, y: FloatArray, width: int, label: str) -> None:
        """Call ``keep(assets, work(y[:, assets]))`` for blocks of at most `width` assets.

        `work` gets its own C-contiguous copy, and must be picklable. `keep` runs in this process,
        in any order and any thread. The blocks do not depend on the number of workers.
        """
        count, width = y.shape[1], max(min(width, _MOST_CELLS // len(y)), 1)
        blocks = _blocks(count, width)
        if self.shares_memory:
            done = _in_threads(
                lambda assets: keep(*_apply(work, y[:, assets], assets)), blocks, self._threads()
            )
        else:
            done = _in_joblib(work, keep, y, blocks, self._workers())
        self._follow(done, count, label)

    def stack(
        self, work: Work, shape: tuple[int, ...], y: FloatArray, width: int, label: str
    ) -> FloatArray:
        """Join the blocks' results, which have `shape` and then an axis of assets."""
        whole = np.empty((*shape, y.shape[1]))
        self.run(work, lambda assets, block: np.copyto(whole[..., assets], block), y, width, label)
        return whole

    def _follow(self, done: Blocks, count: int, label: str) -> None:
        options = bar_options(self.progress)
        with closing(done):
            if options is None:
                list(done)
                return
            from tqdm import tqdm

            with tqdm(total=count, desc=label, unit="asset", **options) as bar:
                for assets in done:
                    bar.update(assets.stop - assets.start)
