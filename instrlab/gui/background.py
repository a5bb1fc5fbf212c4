"""Work that is kept off the window's thread."""

import functools
import importlib
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from PyQt5.QtCore import QObject, Qt, pyqtSignal, pyqtSlot

from instrlab.core.errors import InstrlabError
from instrlab.core.libraries import LibraryError, raise_if_import_failed
from instrlab.core.quantities import registry

T = TypeVar("T")
_loading = threading.Lock()


def message_of(error: BaseException) -> str:
    """An error as the operator reads it. One that nobody foresaw also leaves its traceback in the terminal."""
    try:
        raise_if_import_failed(error)
    except LibraryError as failure:
        error = failure
    text = str(error)
    if not isinstance(error, InstrlabError):
        logging.getLogger("instrlab").error("Unexpected error", exc_info=error)
        text = f"Something unexpected went wrong ({type(error).__name__}: {error}). If it happens again, report it."
    return "\n".join([text, *getattr(error, "__notes__", ())])


@functools.cache
def _load_libraries() -> None:
    """Two threads that import one of these at the same time can each see it half made."""
    for module in ("GTC", "pymeasure.instruments"):
        importlib.import_module(module)
    registry()


class Worker(QObject):
    """One thread that takes tasks in order, and hands their results to the window's thread."""

    failed = pyqtSignal(str)
    _posted = pyqtSignal(object)

    def __init__(self, name: str) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1, name)
        self._latest: dict[str, Future[Any]] = {}
        self._closed = False
        self.pending = 0
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)  # type: ignore[call-arg]

    def submit(
        self,
        work: Callable[[], T],
        done: Callable[[T], object] = lambda _: None,
        failed: Callable[[BaseException], object] | None = None,
        *,
        replacing: str = "",
    ) -> None:
        """Call `work` there, then `done` or `failed` here. An earlier task of the name `replacing` is dropped."""

        def task() -> T:
            with _loading:
                _load_libraries()
            return work()

        def deliver(future: Future[T]) -> None:
            self.pending -= 1
            if replacing:
                if self._latest.get(replacing) is not future:
                    return
                del self._latest[replacing]
            if (error := future.exception()) is None:
                done(future.result())
            elif failed:
                failed(error)
            else:
                self.failed.emit(message_of(error))

        if self._closed:
            return
        self.drop(replacing)
        self.pending += 1
        future = self._pool.submit(task)
        if replacing:
            self._latest[replacing] = future
        future.add_done_callback(lambda future: self.post(lambda: deliver(future)))

    def drop(self, name: str) -> None:
        """Forget the task of this name: its result is no longer wanted."""
        if earlier := self._latest.pop(name, None):
            earlier.cancel()

    def post(self, call: Callable[[], object]) -> None:
        """From any thread, have the window's thread make a call."""
        self._posted.emit(call)

    @pyqtSlot(object)
    def _call(self, call: Callable[[], object]) -> None:
        if not self._closed:
            call()

    def close(self) -> None:
        """Wait for the task in hand, and drop the others."""
        self._closed = True
        self._pool.shutdown(cancel_futures=True)
