"""What one node knows and does: a state machine with no I/O and no view of the network.

`machine.py` is the contract, and `detector/node.py` the built-in machine. Only the names in `__all__` are
kept stable.
"""

from protocol.declaring import message
from protocol.detector.node import Detector
from protocol.machine import Cancel, Me, Output, Send, Timer

__all__ = ["Cancel", "Detector", "Me", "Output", "Send", "Timer", "message"]
