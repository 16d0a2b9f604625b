"""Simulated snapshots: who is infected, and who reports."""
