"""What one node knows and does.

A node is a state machine with no clock, socket or view of the network. It is given its address, its
neighbours' addresses, its report bit and the deployment's settings; all else arrives in messages.
Start reading at `node.py`. This package is internal: the public API is that of `sim`.
"""
