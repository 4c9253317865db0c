"""Holds the options and the output that the commands share."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from dm16x_bridge import installation
from dm16x_bridge.cli import local_bridge
from dm16x_bridge.config.load import is_missing, load_config
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import printable

PATH = click.Path(path_type=Path, readable=False)


def _find_file(context: click.Context, _: click.Parameter, given: Path | None) -> Path:
    """Lets FILE be left out, or be just the name of the file that this machine's bridge runs."""
    file = given or local_bridge.USUAL_FILE
    if not is_missing(file):
        return file
    store = local_bridge.find_store(context.params.get("state_dir"))
    found = local_bridge.find_file(store)
    if found is None and given is None:
        local_bridge.require_access(store)
    if found is None or given not in (None, Path(found.name)):
        return file
    click.echo(printable(f"Using {found}."), err=True)
    if is_missing(found):
        link_command = installation.command("token --link")
        click.echo(
            f'It does not exist yet. Set a chain up on the page: "{link_command}" prints its link.',
            err=True,
        )
    return found


file_argument = click.argument("file", type=PATH, required=False, callback=_find_file)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
state_option = click.option(
    "--state-dir",
    type=PATH,
    metavar="DIR",
    is_eager=True,  # It is read before FILE, which may follow from it.
    help="Where the bridge keeps its token and state. [default: ~/.local/state/dm16x-bridge]",
)


def examples(*lines: str) -> str:
    """Returns a command's examples as the closing text of its help."""
    return "\b\nExamples:\n" + "\n".join(f"  dm16x-bridge {line}" for line in lines)


def load_with_warnings(file: Path) -> Config:
    config = load_config(file)
    print_warnings(config, file)
    return config


def print_warnings(config: Config, file: Path) -> None:
    for warning in config.warnings:
        click.echo(warning.at(str(file), "warning: "), err=True)


def write_new(path: Path, content: bytes, *, force: bool) -> None:
    """Writes a file. It replaces one that exists only with `force`."""
    try:
        with path.open("wb" if force else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise BridgeError(f"{path} exists already. Give --force to replace it.") from None
    except OSError as error:
        raise BridgeError(f"Cannot write {path}: {error.strerror}.") from None


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2 if sys.stdout.isatty() else None))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Returns rows as text in aligned columns."""
    cells = [list(headings), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
