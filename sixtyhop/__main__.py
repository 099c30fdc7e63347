"""`python -m sixtyhop`."""

import sys

from sixtyhop.cli.app import main

sys.exit(main())
