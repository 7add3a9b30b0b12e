"""Lets `python -m benchctl` stand in for the `benchctl` command."""

import sys

from benchctl.cli.main import main

sys.exit(main())
