"""`python -m lifetab`."""

import sys

from lifetab.cli import main

if __name__ == "__main__":
    sys.exit(main())
