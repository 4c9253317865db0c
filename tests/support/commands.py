import click

from dm16x_bridge.cli.main import commands

_CONTEXT = click.Context(commands)
COMMANDS = {name: commands.get_command(_CONTEXT, name) for name in commands.list_commands(_CONTEXT)}
