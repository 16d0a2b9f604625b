"""The array engine: the same rules as the protocol, computed centrally and compiled with Numba."""
