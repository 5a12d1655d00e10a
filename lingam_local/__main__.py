"""``python -m lingam_local``, the same as the ``lingam-local`` command."""

import sys

from lingam_local._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
