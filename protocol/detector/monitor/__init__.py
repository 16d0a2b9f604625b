"""Keeping watch: the detector, asked again at every epoch. Start at `node.py`."""
