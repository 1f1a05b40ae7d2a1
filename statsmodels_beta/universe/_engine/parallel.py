"""Work on blocks of assets: in threads, or wherever joblib is told to send it."""

import math
import sys
import threading
from _thread import start_new_thread
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, as_completed, wait
from contextlib import closing
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from ..._util.progress import bar_options, check_progress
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


def _started(work: Blocks) -> Future[list[slice]]:
    """Run through `work` in a new thread. Unlike a pool, this does not wait for it to begin."""
    future: Future[list[slice]] = Future()

    def run() -> None:
        try:
            future.set_result(list(work))
        except BaseException as error:
            future.set_exception(error)

    start_new_thread(run, ())
    return future


def _in_this_thread_too(task: Callable[[slice], Any], blocks: list[slice], workers: int) -> Blocks:
    """Share out blocks that are too short to need cancelling.

    New threads tend to start on one core while this one holds another, and would share it for
    much of a short run if this thread then only waited. Each thread has its own stretch of the
    blocks, and then helps from the end of the others': two that write to the same new page of
    memory would wait for each other.
    """
    size = math.ceil(len(blocks) / workers)
    stretches = [deque(blocks[start : start + size]) for start in range(0, len(blocks), size)]

    def work(own: deque[slice]) -> Blocks:
        for take in (own.popleft, *(stretch.pop for stretch in stretches)):
            while True:
                try:
                    assets = take()
                except IndexError:
                    break
                task(assets)
                yield assets

    helpers = [_started(work(stretch)) for stretch in stretches[1:]]
    try:
        yield from work(stretches[0])
    finally:
        for stretch in stretches:
            stretch.clear()
        wait(helpers)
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


@cache
def _cores() -> int:
    """joblib reads the system's limits from files, which would take a tenth of a quick run."""
    from joblib import cpu_count

    return cpu_count()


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
        check_progress(self.progress)

    @cached_property
    def shares_memory(self) -> bool:
        """Whether the work is done by threads, as it is unless joblib is told otherwise."""
        from joblib.parallel import get_active_backend

        return getattr(get_active_backend(prefer="threads")[0], "uses_threads", False)

    def _workers(self) -> int:
        from joblib.parallel import get_active_backend

        return self.n_jobs or get_active_backend()[1] or -1

    @property
    def threads(self) -> int:
        """How many threads may work at once."""
        from joblib.parallel import get_active_backend

        if (workers := self._workers()) < 0:
            workers = max(_cores() + 1 + workers, 1)
        return get_active_backend(prefer="threads")[0].effective_n_jobs(workers)

    def each(self, task: Callable[[slice], Any], count: int, width: int, label: str) -> None:
        """Call a quick `task` in threads, for blocks of at most `width` among `count` assets."""
        done = _in_this_thread_too(
            task, _blocks(count, width), self.threads if count > width else 1
        )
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
                lambda assets: keep(*_apply(work, y[:, assets], assets)), blocks, self.threads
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
