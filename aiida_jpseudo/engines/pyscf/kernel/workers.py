"""Threads, and the clock of a job's stages.

Each thread runs serial integrals and serial BLAS, which release Python's lock. Threaded BLAS would spin while the
integrals run.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from .files import STATUS_FILE, STATUS_PREFIX

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers:
    def __init__(self, threads: int = 1, folder: Path | None = None) -> None:
        self.threads, self._folder = threads, folder
        self._pool = ThreadPoolExecutor(threads) if threads > 1 else None
        self.seconds: dict[str, float] = {}

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task], ahead: int = 2) -> Iterator[Result]:
        """In the order of the tasks, so that sums do not depend on the threads; at most `ahead` results a thread
        wait in memory."""
        if self._pool is None:
            yield from map(function, tasks)
            return
        running: deque[Future[Result]] = deque()
        for task in tasks:
            running.append(self._pool.submit(function, task))
            if len(running) > ahead * self.threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def each(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        """For results that are small."""
        return list(self.map(function, tasks, 10**6))

    def together(self, *functions: Callable[[], Result]) -> list[Result]:
        """The caller does what no thread has begun, so that these never queue behind another step."""
        others = [(self._pool and self._pool.submit(function), function) for function in functions[1:]]
        return [
            functions[0](),
            *(run() if not future or future.cancel() else future.result() for future, run in others),
        ]

    def ahead(self, function: Callable[[], Result]) -> Callable[[], Result]:
        """Starts a later step now, so that the present one fills its serial parts; call what it returns for the
        result. With one thread the step runs only then."""
        return function if self._pool is None else self._pool.submit(function).result

    def say(self, text: str) -> None:
        if self._folder is not None:
            print(text, flush=True)
            (self._folder / STATUS_FILE).write_text(f"{STATUS_PREFIX}{text}\n")

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self.say(name)
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = self.seconds.get(name, 0) + time.perf_counter() - start
