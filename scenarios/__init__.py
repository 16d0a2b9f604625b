"""What a person runs: the command line and the scenario scripts."""
