"""Defines the dm16x-bridge command, which loads its subcommands by name."""

import sys
from importlib import import_module

import click

from dm16x_bridge.cli.common import examples
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.realtime.gc_scheduler import making_lasting_objects
from dm16x_bridge.version import __version__

_COMMANDS_BY_MODULE = {
    "check": ("check", "schema"),
    "remote": (
        "status",
        "monitor",
        "identify",
        "selftest",
        "reload",
        "restart",
        "token",
        "overrides",
    ),
    "backups": ("backup", "restore"),
    "scenes": ("scene",),
    "schedule": ("schedule",),
    "shows": ("show", "master"),
    "sheets": ("import", "export"),
    "systemd": ("systemd", "rows-off"),
    **{name: (name,) for name in ("run", "demo", "init", "doctor", "verify", "send")},
}


class _Commands(click.Group):
    """Loads a command when it is asked for, so that a running bridge holds none of the others."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for names in _COMMANDS_BY_MODULE.values() for name in names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        wanted = [module for module, names in _COMMANDS_BY_MODULE.items() if cmd_name in names]
        # For an unknown name all are loaded, so that click can suggest a similar one.
        for module in wanted or _COMMANDS_BY_MODULE:
            with making_lasting_objects():
                loaded = import_module(f"{__package__}.{module}")
            for found in vars(loaded).values():
                if isinstance(found, click.Command) and found.name in _COMMANDS_BY_MODULE[module]:
                    self.add_command(found)
        return super().get_command(ctx, cmd_name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples("demo", "init", "run bridge.yaml"),
)
@click.version_option(__version__, prog_name="dm16x-bridge")
def commands() -> None:
    """Art-Net, sACN and Home Assistant for DM163, DM164, DM633 and DM634 LED drivers."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        commands(prog_name="dm16x-bridge")
    except BridgeError as error:
        click.echo(str(error), err=True)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
