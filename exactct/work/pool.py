"""A pool of processes that Ctrl-C ends at once and in silence."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

R = TypeVar("R")


@contextmanager
def process_pool(jobs: int) -> Iterator[Executor | None]:
    """A pool of `jobs` processes, or None for one job. An interrupt ends its workers at once."""
    if jobs == 1:
        yield None
        return
    pool = _Pool(
        jobs,
        # A forked child would inherit the solver's threads in an unknown state.
        mp_context=multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
    )
    try:
        yield pool
        pool.shutdown(cancel_futures=True)
    except BaseException:
        pool.abort()
        raise


class _Pool(ProcessPoolExecutor):
    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        # Workers are spawned here, and import for a while before their initializer runs.
        with _interrupt_held():
            return super().submit(fn, *args, **kwargs)

    def abort(self) -> None:
        """End the workers, whatever they are doing. No public call of the executor does."""
        with _interrupt_held():
            workers = list((self._processes or {}).values())
            manager: Any = self._executor_manager_thread
            results: Any = self._result_queue
            # This comes first: a manager that finds a worker dead trips over cancelled jobs.
            self.shutdown(wait=False, cancel_futures=True)
            for worker in workers:
                worker.terminate()
            if results is not None:
                # While a writing end is open, the manager waits for the rest of a half-sent result.
                results._writer.close()
        if manager is not None:
            manager.join()


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Put Ctrl-C off to the end of the block. A process started within it never hears one."""
    heard: list[int] = []
    with ExitStack() as undo:
        # Python runs the handler in the main thread even when another thread took the signal.
        if threading.current_thread() is threading.main_thread():
            handler = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
            undo.callback(signal.signal, signal.SIGINT, handler)
        # A new program inherits the mask, but not the handler. Windows has no masks.
        if hasattr(signal, "pthread_sigmask"):
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield
    if heard:
        signal.raise_signal(signal.SIGINT)
