"""Work on several threads. The compiled loops release the interpreter's lock, so they run side by side."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any


def in_threads(
    work: Callable[[Any], Any], items: Iterable[Any], n_threads: int
) -> Generator[Any, None, None]:
    """Yield what ``map`` would, in order, with a few results worked out ahead."""
    if n_threads == 1:
        yield from map(work, items)
        return
    pool, waiting = ThreadPoolExecutor(n_threads), deque[Future]()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 2 * n_threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
