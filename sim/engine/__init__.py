"""The SimPy engine: one process for each node, the links between them, and what they cost."""
