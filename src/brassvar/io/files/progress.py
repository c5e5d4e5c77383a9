"""Progress of long reads and other long steps, shown in a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock, Timer
from typing import Any

SMALLEST_SHOWN = 2**25
PATIENCE = 1.0  # seconds
_LOCK = Lock()


@contextmanager
def progress(name: str, size: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of bytes read so far."""
    if size < SMALLEST_SHOWN or not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    with _shown(name, size) as update:
        yield update


@contextmanager
def working(step: str) -> Iterator[None]:
    """For a step of unknown length. Once it has taken a while, its name and its time appear."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    with ExitStack() as stack:
        timer = Timer(PATIENCE, lambda: stack.enter_context(_shown(step, None)))
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()


@contextmanager
def _shown(name: str, size: int | None) -> Iterator[Callable[[int], None]]:
    with _LOCK:  # files are read on several threads, and share one display
        bars = _bars()
        task = bars.add_task(name, total=size)
        bars.start()
    try:
        yield lambda done: bars.update(task, completed=done)
    finally:
        with _LOCK:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()
                _bars.cache_clear()


@cache
def _bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    title = TextColumn("{task.description}", markup=False)
    parts = (title, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    return Progress(*parts, console=Console(stderr=True), transient=True, redirect_stdout=False)
