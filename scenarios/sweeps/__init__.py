"""Running many cases, on this machine or a cluster, into a folder that survives interruption."""
