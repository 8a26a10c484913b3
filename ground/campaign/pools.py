"""Where batches are flown: this machine's cores, or a Dask cluster. Results come in order."""

import collections
import contextlib
import itertools
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from typing import Any, TypeAlias

from ground.campaign.stamp import CODE
from ground.campaign.worker import fly_batch
from ground.extras import extra
from hil.errors import BenchError

Batch: TypeAlias = tuple[str, int, int]
AHEAD = 4  # batches in hand for each worker
MAX_LOSSES = 4  # of workers, with no batch finished in between
SCHEDULER_TIMEOUT = 8  # s to find a scheduler
WORKER_TIMEOUT = 60  # s that a cluster may have no worker
RESUME = "The same command with the same --out goes on from here."


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _become_worker() -> None:
    """Leaves Ctrl-C to the parent, and ends with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)

    def monitor_parent(parent: Any = multiprocessing.parent_process()) -> None:  # noqa: B008
        parent.join()
        os._exit(1)

    threading.Thread(target=monitor_parent, daemon=True).start()


@contextlib.contextmanager
def _processes(count: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, initializer=_become_worker)
    try:
        yield pool
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        pool.shutdown(cancel_futures=True)


def local(batches: Iterator[Batch], workers: int) -> Iterator[list[str]]:
    if workers == 1:
        yield from itertools.starmap(fly_batch, batches)
        return
    waiting = collections.deque(itertools.islice(batches, AHEAD * workers))
    losses = 0
    while waiting:
        try:
            with _processes(min(workers, len(waiting))) as pool:
                futures = collections.deque(pool.submit(fly_batch, *batch) for batch in waiting)
                while futures:
                    yield futures.popleft().result()
                    waiting.popleft()
                    losses = 0
                    for batch in itertools.islice(batches, 1):
                        waiting.append(batch)
                        futures.append(pool.submit(fly_batch, *batch))
        except BrokenExecutor:
            if (losses := losses + 1) == MAX_LOSSES:
                raise BenchError(f"workers keep dying; they may lack memory. {RESUME}") from None


def _task() -> Callable[..., list[str] | str]:
    """What a worker runs: it gives a batch's lines, or why it cannot.

    Being nested, it is sent whole and not by name, so the scheduler needs no slewkit to pass it on.
    """

    def fly(code: str, *batch: Any) -> list[str] | str:
        import distributed

        worker = f"the worker at {distributed.get_worker().address}"
        cure = "Install this same slewkit there, and restart it."
        try:
            from ground.campaign import stamp
            from ground.campaign import worker as flying
        except Exception as error:
            return f"{worker} has no slewkit, or other slewkit code ({error}). {cure}"
        if code != stamp.CODE:
            return f"{worker} has other slewkit code: {stamp.CODE}, not {code}. {cure}"
        try:
            return flying.fly_batch(*batch)
        except Exception as error:
            return f"{worker} failed: {type(error).__name__}: {error}."

    return fly


def _awaited(client: Any, future: Any) -> list[str]:
    while True:
        with contextlib.suppress(TimeoutError):
            answer: list[str] | str = future.result(timeout=SCHEDULER_TIMEOUT)
            if isinstance(answer, str):
                raise BenchError(f"{answer} {RESUME}")
            return answer
        try:
            client.wait_for_workers(1, timeout=WORKER_TIMEOUT)
        except TimeoutError:
            address = client.scheduler.address
            raise BenchError(
                f"the cluster has no worker. Start one: dask worker {address}"
            ) from None


def cluster(batches: Iterator[Batch], address: str) -> Iterator[list[str]]:
    """Dask itself flies a lost worker's batches again."""
    distributed = extra("cluster", "distributed")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError):
        raise BenchError(f"no scheduler answers at {address}. Start one: dask scheduler") from None
    futures: collections.deque[Any] = collections.deque()
    task = _task()
    try:
        with client:
            while True:
                room = AHEAD * max(2, sum(client.nthreads().values())) - len(futures)
                for batch in itertools.islice(batches, max(0, room)):
                    futures.append(client.submit(task, CODE, *batch, pure=False))
                if not futures:
                    return
                yield _awaited(client, futures.popleft())
    except (OSError, RuntimeError, CancelledError, distributed.KilledWorker) as error:
        cause = f"the cluster failed ({type(error).__name__}). Check its scheduler and workers."
        raise BenchError(f"{cause} {RESUME}") from None
