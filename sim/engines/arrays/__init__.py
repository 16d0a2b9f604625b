"""The array engine: the verdict that the protocol would reach on perfect links, without the messages.

It finds every node's neighbourhoods centrally (`shells.py`), and counts in them with compiled loops (`kernels.py`). The
tests' own code then scores and decides, so both engines give the same result.
"""
