"""The network as the simulator holds it, and the ways to make one."""
