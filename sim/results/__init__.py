"""What a run gives back, and its wording."""
