"""The `pollsweep` command."""

import os
import signal
import sys
import sysconfig

from . import _native


def main() -> None:
    # Python's own handler would never get its turn.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # polars sizes its pool from this variable alone.
    os.environ["POLARS_MAX_THREADS"] = "1"
    # Submitted jobs run this script. Under `python -m`, that is the one that pip installed.
    script = os.path.join(sysconfig.get_path("scripts"), "pollsweep") if __name__ == "__main__" else sys.argv[0]
    # Solves may still be under way after a stop, and nothing of Python's needs closing.
    os._exit(_native.main(["pollsweep", *sys.argv[1:]], os.path.abspath(script)))


if __name__ == "__main__":
    main()
