"""Aggregation without a tree, which gives estimates of the counts. Start at `aggregation.py`."""
