"""`python -m droopmpc`."""

import sys

from droopmpc.cli import main

if __name__ == "__main__":
    sys.exit(main())
