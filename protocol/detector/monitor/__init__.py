"""The monitor: a sequential test, which asks the tree again at every epoch. Start at `node.py`."""
