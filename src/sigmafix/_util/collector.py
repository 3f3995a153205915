"""Keep Python's cycle collector from walking a large model again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# An analysis makes millions of nodes and few cycles. At the default of 700 the collector takes a third of its time.
_ALLOCATIONS = 200_000


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """A context in which the collector runs rarely. The setting is that of the whole process."""
    before = gc.get_threshold()
    gc.set_threshold(max(before[0], _ALLOCATIONS) if before[0] else 0, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
