"""The `wolbframe` script, and `python -m wolbframe`."""

import gc

from wolbframe.cli import main


def run() -> int:
    """Run the command line in a process of its own."""
    # The libraries hold half a million objects. Searching them for cycles as they load, and again at exit,
    # would take longer than planning does.
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    raise SystemExit(run())
