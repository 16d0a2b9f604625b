"""What the tree carries for each kind of test, and how the sink decides from it."""
