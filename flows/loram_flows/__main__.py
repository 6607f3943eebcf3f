"""``python -m loram_flows`` is the ``loram`` command."""

import sys

from loram_flows.cli import main

if __name__ == "__main__":
    sys.exit(main())
