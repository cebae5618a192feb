"""Tasks on a Dask cluster that may have no worker yet, the wrong workers, or a scheduler that goes away."""

import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import raytrace
from raytrace.base.errors import InputError
from raytrace.base.warn import warn
from raytrace.execution.fingerprint import source_digest

_SECONDS_BETWEEN_LOOKS = 1.0
_SECONDS_TO_ANSWER = 8.0


class Cluster:
    """Runs functions whose first argument is what `share` was given, which is sent to each worker once."""

    def __init__(self, client: Any) -> None:
        if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r:.60}")
        self._client, self._address = client, getattr(client.scheduler, "address", "")
        self._unread: set[Any] = set()
        self._shared: Any = None
        self._said: set[str] = set()
        self._is_answering = True

    def threads(self) -> int:
        """Of all the workers, once there is one."""
        while not (count := self._threads_now()):
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        return count

    def share(self, shared: bytes, name: str) -> None:
        # The result of a task, unlike scattered data, is made again if the worker that held it dies.
        with self._explained():
            self._shared = self._client.submit(bytes, shared, key=f"raytrace-scene-{name}")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """The call travels as bytes, so that neither the scheduler nor a wrong worker has to import it."""
        call = pickle.dumps((function, arguments))
        with self._explained():
            future = self._client.submit(
                _checked_caller(raytrace.__version__, source_digest()), self._shared, call, pure=False
            )
        self._unread.add(future)
        return future

    def result(self, future: Any) -> Any:
        with self._explained():
            while not _is_done_soon(future):
                # A wrong worker's complaint must not wait behind a sound one's long task.
                if complaints := [each for each in self._unread if each.status == "finished" and each.type is str]:
                    raise InputError(complaints[0].result())
                self._threads_now()
            outcome = future.result()
        self._unread.remove(future)
        if isinstance(outcome, str):
            raise InputError(outcome)
        return outcome[0]

    def cancel(self) -> None:
        if self._client.status == "running" and self._is_answering:
            with suppress(OSError, CancelledError):
                self._client.cancel([*self._unread, self._shared])

    def _threads_now(self) -> int:
        """0, and a warning the first time, if there is no worker or no answer."""
        with self._explained():
            try:
                count = sum(self._client.nthreads(callback_timeout=_SECONDS_TO_ANSWER).values())
                self._is_answering = True
                doubt = "" if count else f"has no worker yet, so this waits for one: run `dask worker {self._address}`"
            except TimeoutError:
                self._is_answering = False
                count, doubt = 0, f"has not answered for {_SECONDS_TO_ANSWER:g} s, and this waits for it"
        if doubt and doubt not in self._said:
            self._said.add(doubt)
            warn(f"the Dask scheduler {doubt}")
        return count

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        lost = InputError(f"the Dask scheduler {self._address} was lost, or the client closed: start it, and run again")
        if self._client.status != "running":
            raise lost
        try:
            yield
        except KilledWorker:
            raise InputError("one task ended several Dask workers, as when memory runs out: see their logs") from None
        except InputError:
            raise
        except Exception as error:
            if self._client.status != "running" or isinstance(error, CancelledError | CommClosedError):
                raise lost from None
            raise


def _is_done_soon(future: Any) -> bool:
    with suppress(TimeoutError):
        future.exception(timeout=_SECONDS_BETWEEN_LOOKS)
    return bool(future.done())


def _checked_caller(version: str, digest: str) -> Callable[[bytes, bytes], Any]:
    """A nested function is pickled whole, so it runs on a worker without raytrace. It must use none of this module."""

    def search(shared: bytes, call: bytes) -> str | tuple[Any]:
        """The result in a tuple, or what is wrong with this worker."""
        import pickle

        from distributed import get_worker

        worker, remedy = f"the Dask worker {get_worker().address}", "install the same raytrace on every machine"
        try:
            import raytrace
        except ImportError as error:
            return f"{worker} cannot import raytrace ({error}): {remedy}"
        if (own := getattr(raytrace, "__version__", "unknown")) != version:
            return f"{worker} has raytrace of version {own}, and this is {version}: {remedy}"
        try:
            from raytrace.execution.fingerprint import source_digest

            is_same = source_digest() == digest
        except ImportError:
            is_same = False
        if not is_same:
            return f"{worker} has another version of raytrace, though both are numbered {version}: {remedy}"
        try:
            function, arguments = pickle.loads(call)
        except ImportError as error:
            return f"{worker} lacks a package that raytrace needs ({error}): {remedy}"
        return (function(shared, *arguments),)

    return search
