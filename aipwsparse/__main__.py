"""`python -m aipwsparse` is the `aipwsparse` command."""

import sys

from aipwsparse.cli import main

if __name__ == "__main__":
    sys.exit(main())
