"""Work on blocks of assets: in threads, or wherever joblib is told to send it."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._util.typing import FloatArray
from ..._util.validation import check_int

Work = Callable[[FloatArray], Any]
Keep = Callable[[slice, Any], None]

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


def _in_threads(
    work: Work, keep: Keep, y: FloatArray, blocks: list[slice], workers: int
) -> Iterator[slice]:
    """joblib's own threads are polled every 10 ms, which is as long as a whole run can take."""
    cancelled = threading.Event()

    def run(assets: slice) -> slice:
        keep(*_apply(work, y[:, assets], assets))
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


def _in_joblib(
    work: Work, keep: Keep, y: FloatArray, blocks: list[slice], n_jobs: int
) -> Iterator[slice]:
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

    def run(self, work: Work, keep: Keep, y: FloatArray, width: int, label: str) -> None:
        """Call ``keep(assets, work(y[:, assets]))`` for blocks of at most `width` assets.

        `work` gets its own C-contiguous copy, and must be picklable. `keep` runs in this process,
        in any order and any thread. The blocks do not depend on the number of workers.
        """
        from joblib.parallel import get_active_backend

        count, width = y.shape[1], max(min(width, _MOST_CELLS // len(y)), 1)
        blocks = [slice(start, min(start + width, count)) for start in range(0, count, width)]
        backend = get_active_backend(prefer="threads")[0]
        n_jobs = self.n_jobs or get_active_backend()[1] or -1
        if getattr(backend, "uses_threads", False):
            done = _in_threads(work, keep, y, blocks, backend.effective_n_jobs(n_jobs))
        else:
            done = _in_joblib(work, keep, y, blocks, n_jobs)
        with closing(done):  # type: ignore[type-var]
            self._follow(done, count, label)

    def stack(
        self, work: Work, shape: tuple[int, ...], y: FloatArray, width: int, label: str
    ) -> FloatArray:
        """Join the blocks' results, which have `shape` and then an axis of assets."""
        whole = np.empty((*shape, y.shape[1]))
        self.run(work, lambda assets, block: np.copyto(whole[..., assets], block), y, width, label)
        return whole

    def _follow(self, done: Iterator[slice], count: int, label: str) -> None:
        auto = self.progress == "auto"
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if not (watched if auto else self.progress):
            list(done)
            return
        from tqdm import tqdm

        with tqdm(total=count, desc=label, unit="asset", delay=2 * auto, leave=not auto) as bar:
            for assets in done:
                bar.update(assets.stop - assets.start)
