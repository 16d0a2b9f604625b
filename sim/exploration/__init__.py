"""The parts of a fault search: observing a run, drawing faults from what it did, and shrinking a failure."""
