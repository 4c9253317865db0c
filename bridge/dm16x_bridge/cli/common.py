"""Options and output that the commands share."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import click

from dm16x_bridge.config.load import load_config
from dm16x_bridge.config.model import Config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.store import Store, default_directory
from dm16x_bridge.text import printable

SERVICE_DIRECTORY = Path("/var/lib/dm16x-bridge")
PATH = click.Path(path_type=Path, readable=False)

file_argument = click.argument("file", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
state_option = click.option(
    "--state-dir",
    type=PATH,
    metavar="DIR",
    help="Where the bridge keeps its token and state. [default: ~/.local/state/dm16x-bridge]",
)


def examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  dm16x-bridge {line}" for line in lines)


def demo_pointer() -> Path:
    """A running demo keeps the name of its temporary folder in this file."""
    return default_directory().with_name("dm16x-bridge-demo")


def find_store(state_dir: Path | None) -> Store:
    """The one that is named, or that of a running bridge: the user's, the service's, the demo's."""
    own, service = Store(state_dir or default_directory()), Store(SERVICE_DIRECTORY)
    if state_dir is not None or own.in_use():
        return own
    has_service = os.path.exists(service.directory / "owner")
    if has_service and service.in_use():
        return service
    with suppress(OSError, ValueError):
        if (demo := Store(Path(demo_pointer().read_text()))).in_use():
            return demo
    return service if has_service and not own.directory.exists() else own


def load_with_warnings(file: Path) -> Config:
    config = load_config(file)
    for warning in config.warnings:
        click.echo(warning.at(str(file), "warning: "), err=True)
    return config


def write_new(path: Path, content: bytes, *, force: bool) -> None:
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
    cells = [list(headings), *([printable(str(cell)) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
