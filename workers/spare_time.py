"""Lets an idle worker compile the kernels that no job has needed yet."""

import logging
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from solvers.warmup import Kernels, prepare

IDLE_AFTER_S = 2.0  # a job that comes sooner would throw the work away

logger = logging.getLogger(__name__)


class SpareTimeCompiler:
    """Compiles kernels in a process of the lowest priority, which ends when a job starts. Finished kernels are kept."""

    def __init__(self) -> None:
        self._turn = threading.RLock()
        self._ended = threading.Event()
        self._idle_since = math.inf

    def start(self, kernels: Kernels) -> None:
        self._idle_since = time.monotonic()
        threading.Thread(target=self._compile, args=(kernels,), name="spare time", daemon=True).start()

    def end(self) -> None:
        with self.paused():
            self._ended.set()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stops compiling during the block, so that the compiler uses none of a job's time or memory."""
        self._idle_since = math.inf
        with self._turn:
            try:
                yield
            finally:
                self._idle_since = time.monotonic()

    def _must_stop(self) -> bool:
        return self._ended.is_set() or time.monotonic() < self._idle_since + IDLE_AFTER_S

    def _compile(self, kernels: Kernels) -> None:
        while not all(kernel.is_ready for kernel in kernels) and not self._ended.wait(IDLE_AFTER_S / 4):
            try:
                with self._turn:
                    if not self._must_stop() and prepare(
                        kernels, should_stop=self._must_stop, in_spare_time=True
                    ):
                        logger.info("all kernels are compiled")
            except ChildProcessError as error:
                logger.warning("%s; jobs will compile what they need", error)
                return
