"""Where the points of a sweep run: on threads here, or on a Dask cluster.

Both give each point's key, its result and whether that result lasts, in the order of finishing.
"""

import math
import warnings
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from typing import TYPE_CHECKING, Any

import epilib
from epilib.analysis.sweep_checkpoint import Result
from epilib.errors import InputError, PathFailureWarning, quote

if TYPE_CHECKING:
    from epilib.analysis.sweeps import Changes, Task

CONNECT_SECONDS = 10
BATCH = 16

Finished = Generator[tuple[str, Result, bool], None, None]


def on_threads(task: "Task", todo: Mapping[str, "Changes"], threads: int) -> Finished:
    """The kernels release the GIL. The first point runs alone, as it derives and compiles."""
    points = iter(todo.items())
    for key, changes in islice(points, 1):
        yield key, task(changes, threads), True
    pool = ThreadPoolExecutor(threads)
    running: dict[Any, str] = {}
    try:
        while True:
            for key, changes in islice(points, 2 * threads - len(running)):
                running[pool.submit(task, changes, max(1, threads // (len(todo) - 1)))] = key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result(), True
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def on_cluster(task: "Task", todo: Mapping[str, "Changes"], scheduler: Any) -> Finished:
    """Dask gives a dead worker's batches to another. A batch that kills several gets NaN."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'A scheduler needs Dask. Install the extra "cluster", or "dask[distributed]".'
        ) from None
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(client, distributed.Client):
            try:
                client = distributed.Client(
                    scheduler, timeout=CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, TypeError):
                raise InputError(
                    f"No Dask scheduler answers at {quote(scheduler)}. Check that it runs. Give "
                    "the address that it prints, such as tcp://127.0.0.1:8786."
                ) from None
            stack.enter_context(client)
        slots = sum(client.nthreads().values())
        if not slots:
            warnings.warn("The cluster has no workers yet. The sweep waits for one.", stacklevel=3)
        keys, size = list(todo), min(BATCH, len(todo) // (8 * max(slots, 1)) + 1)
        batches = [
            {key: todo[key] for key in keys[i : i + size]} for i in range(0, len(keys), size)
        ]
        futures = client.map(_batch, batches, task=task, version=epilib.__version__, pure=False)
        owed = dict(zip(futures, batches, strict=True))
        stack.callback(lambda: client.status == "running" and client.cancel(futures))
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                results, lasting = future.result(), True
            except distributed.KilledWorker:
                lost = Result(
                    [math.nan] * len(task.columns), "Each worker that ran this point died."
                )
                results, lasting = [lost] * len(owed[future]), False
            except InputError:
                raise
            except (CancelledError, Exception) as error:
                raise InputError(
                    f"The cluster did not finish the sweep: {quote(repr(error))}. Check that the "
                    f"scheduler runs, and that it and the workers have epilib {epilib.__version__}."
                ) from error
            for key, result in zip(owed[future], results, strict=True):
                yield key, result, lasting


def _batch(points: Mapping[str, "Changes"], task: "Task", version: str) -> list[Result]:
    if version != epilib.__version__:
        raise InputError(f"A worker has epilib {epilib.__version__}. Install {version} there.")
    warnings.simplefilter("ignore", PathFailureWarning)  # the result counts the failed paths
    return [task(changes) for changes in points.values()]
