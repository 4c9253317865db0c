"""The command's entry point."""

import signal
import sys

from dm16x_bridge.realtime import reload_signal
from dm16x_bridge.realtime.gc_scheduler import making_lasting_objects


def main() -> None:
    """Loads the commands, and runs one. While they load, Ctrl-C simply ends the process."""
    if sys.argv[1:2] == ["run"]:
        reload_signal.hold_back()
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    with making_lasting_objects():  # Collecting garbage would take a tenth of the time.
        from dm16x_bridge.cli import main as commands

    signal.signal(signal.SIGINT, usual)
    commands.main()


if __name__ == "__main__":
    main()
