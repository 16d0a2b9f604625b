"""The headings under which the detector's costs are reported."""

# In the order in which costs are listed.
PHASES = ("discovery", "tree", "census", "redraw", "convergecast", "announce")
