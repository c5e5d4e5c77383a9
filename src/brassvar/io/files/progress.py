"""A progress bar for long reads, shown in a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

SMALLEST_SHOWN = 2**25
_LOCK = Lock()


@contextmanager
def progress(name: str, size: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of bytes read so far."""
    if size < SMALLEST_SHOWN or not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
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
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

    title = TextColumn("{task.description}", markup=False)
    parts = (title, BarColumn(), DownloadColumn(), TimeRemainingColumn())
    return Progress(*parts, console=Console(stderr=True), transient=True)
