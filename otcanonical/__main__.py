"""`python -m otcanonical` is the `otcanonical` command."""

import sys

from otcanonical.study.cli import main

if __name__ == "__main__":
    sys.exit(main())
