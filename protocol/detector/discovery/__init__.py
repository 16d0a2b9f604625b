"""How a node learns its neighbourhood. Start at `gossip.py`."""
