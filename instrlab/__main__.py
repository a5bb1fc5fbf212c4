"""`python -m instrlab`."""

import sys
from pathlib import Path

from instrlab.cli.main import main

if __name__ == "__main__":
    # Python puts the working folder first. A user's drivers.py there would answer a plugin's `from drivers import`.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != Path(__file__).resolve().parents[1]:
        sys.path.append(sys.path.pop(0))
    sys.exit(main())
