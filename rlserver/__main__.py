"""`python -m rlserver`."""

import sys

from rlserver.cli import main

sys.exit(main())
