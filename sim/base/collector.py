"""Keeping Python's garbage collector from rescanning a run's many objects."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 200_000  # objects between collections, instead of some hundreds


@contextmanager
def collector_paused() -> Iterator[None]:
    """The detector makes millions of objects and next to no cycles, so the collector would only rescan them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    except KeyboardInterrupt:
        if not gc.get_freeze_count():
            gc.freeze()  # with the next line, makes all objects old, or the first allocation would scan them
            gc.unfreeze()
        raise
    finally:
        if was_on:
            gc.enable()


@contextmanager
def collector_slowed() -> Iterator[None]:
    """Where there may be cycles without end, as in a user's code."""
    youngest, *older = gc.get_threshold()
    gc.set_threshold(youngest and max(youngest, _OBJECTS_BETWEEN_COLLECTIONS), *older)
    try:
        yield
    finally:
        gc.set_threshold(youngest, *older)
