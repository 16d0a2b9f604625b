"""`python -m scenarios.cli` is `hotspot-sim`."""

import sys

from scenarios.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
