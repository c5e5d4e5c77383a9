"""Blocks of work spread over threads, with results in a fixed order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from brassvar.errors import BrassvarError

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_THREADS = 8


def thread_count() -> int:
    asked = os.environ.get("BRASSVAR_THREADS")
    if not asked:
        return min(os.cpu_count() or 1, MOST_THREADS)
    if not asked.isdecimal() or int(asked) < 1:
        raise BrassvarError(f"BRASSVAR_THREADS is {asked!r}. Set it to 1 or more, or unset it.")
    return int(asked)


def ordered_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`. Results keep their order, so sums of them do not depend on the thread count."""
    items = iter(items)
    head = list(islice(items, 2))
    threads = thread_count()
    if threads == 1 or len(head) < 2:
        yield from map(work, chain(head, items))
        return
    with ThreadPoolExecutor(threads) as pool:
        pending: deque[Future[Result]] = deque()
        for item in chain(head, items):
            pending.append(pool.submit(work, item))
            # A short queue bounds the memory held by items and finished results.
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
