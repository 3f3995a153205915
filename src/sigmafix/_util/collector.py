"""Keep Python's cycle collector from walking a large model again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

# An analysis makes millions of nodes and few cycles. At the default of 700 the collector takes a third of its time.
_ALLOCATIONS = 200_000
# In a process that is there for one model. So many objects of garbage are about a gigabyte.
_ALLOCATIONS_IF_OWNED = 10_000_000

_is_owned = False


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """A context in which the collector runs rarely. The setting is that of the whole process."""
    before = gc.get_threshold()
    gc.set_threshold(max(before[0], _ALLOCATIONS) if before[0] else 0, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


def own_the_collector() -> None:
    """Make collection rare for good, in a process that ends with its one model, whose objects all stay alive."""
    global _is_owned
    _is_owned = True
    gc.set_threshold(_ALLOCATIONS_IF_OWNED, 50, 100)


@contextmanager
def building_to_last() -> Iterator[None]:
    """A context whose objects the collector never visits, if it is owned. It then waits for as many again."""
    if not _is_owned:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.set_threshold(max(_ALLOCATIONS_IF_OWNED, gc.get_count()[0]))
        gc.freeze()
        gc.enable()
