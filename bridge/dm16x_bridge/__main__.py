"""The command's entry point."""

import signal


def main() -> None:
    """While the libraries load, Ctrl-C simply ends the process. Nothing is claimed yet."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from dm16x_bridge.cli import main as commands

    signal.signal(signal.SIGINT, usual)
    commands.main()


if __name__ == "__main__":
    main()
