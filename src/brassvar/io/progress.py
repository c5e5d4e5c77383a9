"""A progress bar for long reads, shown in a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SMALLEST_SHOWN = 2**25


@contextmanager
def progress(name: str, size: int) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of bytes read so far."""
    if size < SMALLEST_SHOWN or not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn, TimeRemainingColumn

    title = TextColumn("{task.description}", markup=False)
    parts = (title, BarColumn(), DownloadColumn(), TimeRemainingColumn())
    with Progress(*parts, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(name, total=size)
        yield lambda done: bar.update(task, completed=done)
