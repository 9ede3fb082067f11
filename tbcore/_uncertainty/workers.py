"""Share independent jobs between this process and other cores, or hand them to an executor."""

import collections
import contextlib
import importlib
import itertools
import multiprocessing
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

import loky

Job = TypeVar("Job")
START_UP = 2.5  # seconds of work that must remain for it to pay to start other processes
IN_FLIGHT = 256


def on_executor(
    executor: Executor,
    jobs: Iterable[Job],
    call: Callable[[Job], Callable[[], Any]],
    store: Callable[[Job, Any], None],
) -> None:
    """Run `call(job)()` on the executor for each job, and store each result as it arrives."""
    waiting = iter(jobs)
    running: dict[Future[Any], Job] = {}
    try:
        while True:
            for job in itertools.islice(waiting, IN_FLIGHT - len(running)):
                running[executor.submit(call(job))] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                store(running.pop(future), future.result())
    finally:
        for future in running:
            future.cancel()


def on_all_cores(
    jobs: Iterable[Job],
    call: Callable[[Job], Callable[..., Any]],
    store: Callable[[Job, Any], None],
    tick: Callable[[float], Any],
) -> None:
    """Work through the jobs here, joined by a process on each other core if they take long.

    A process takes a job only once it has started, so a short run never waits for one. loky's
    processes do not import the user's script, which therefore needs no main guard.
    """
    queue, finished = collections.deque(jobs), threading.Event()
    spare = 0 if multiprocessing.current_process().daemon else loky.cpu_count() - 1
    busy = [threading.Lock() for _ in range(min(spare, len(queue) - 1))]

    total, began = len(queue), time.perf_counter()

    def pays() -> bool:
        elapsed = time.perf_counter() - began
        return elapsed > 0.5 and elapsed * len(queue) > START_UP * (total - len(queue))

    def feed(lock: threading.Lock) -> None:
        while not (_started.is_set() or pays()):
            if finished.wait(0.1):
                return
        # Whatever goes wrong over there, the job returns to the queue and is done here.
        with contextlib.suppress(Exception):
            pool = loky.get_reusable_executor(spare, timeout=120, env=_ONE_THREAD)
            pool.submit(_load).result()
            _started.set()
            with lock:
                while not finished.is_set():
                    job = queue.pop()
                    try:
                        store(job, pool.submit(call(job)).result())
                    except Exception:
                        queue.append(job)
                        raise

    def work() -> None:
        while True:
            try:
                job = queue.popleft()
            except IndexError:
                return
            store(job, call(job)(tick))

    try:
        for lock in busy:
            threading.Thread(target=feed, args=(lock,), daemon=True).start()
        work()
    finally:
        finished.set()
    for lock in busy:
        with lock:  # held for as long as that process has a job
            pass
    work()


_started = threading.Event()
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def _load() -> None:
    importlib.import_module(f"{__package__}.ensemble")
