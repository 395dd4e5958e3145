"""`rlserver` and `python -m rlserver`."""

import gc
import sys


def main() -> int:
    gc.disable()  # until the server is up: what is made on the way there all stays
    from rlserver.server import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
