"""The `hotspot-sim` command."""
