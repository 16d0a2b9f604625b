"""Keeping Python's garbage collector from rescanning a run's many objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # Python's default is some hundreds


@contextmanager
def collector_paused() -> Iterator[None]:
    """Turns the collector off. The detector makes millions of objects and almost no cycles to collect."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    except KeyboardInterrupt:
        if not gc.get_freeze_count():
            # This moves every object to the oldest generation, so that Ctrl-C need not wait for a scan of them all.
            gc.freeze()
            gc.unfreeze()
        raise
    finally:
        if was_on:
            gc.enable()


@contextmanager
def collector_slowed() -> Iterator[None]:
    """Makes collections rare, for code that may keep making cycles, as a user's code may."""
    youngest, *older = gc.get_threshold()
    if youngest:  # a threshold of 0 means that collection is off
        gc.set_threshold(max(youngest, _OBJECTS_BETWEEN_COLLECTIONS), *older)
    try:
        yield
    finally:
        gc.set_threshold(youngest, *older)
