"""Exact aggregation over a spanning tree. Start at `aggregation.py`."""
