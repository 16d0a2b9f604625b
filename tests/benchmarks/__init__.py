"""Speed and memory, as ratios measured in one run. These are not tests: run them with `make bench`."""
