"""Nodes that move, and are linked while they are within radio range. Distances are in metres, and times in rounds."""
