"""Defines the backup and restore commands."""

import os
import secrets
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.common import PATH, examples
from dm16x_bridge.cli.status_text import print_change
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state import archive, archive_content
from dm16x_bridge.text import printable

_SLOW_S = 3600


@click.command(epilog=examples("backup shop.tar", "backup /media/stick/shop.tar --force"))
@click.argument("path", metavar="FILE", type=PATH)
@click.option("--force", is_flag=True, help="Replace FILE, once the new backup is complete.")
@with_client
def backup(client: Client, path: Path, force: bool) -> None:
    """Save all that a running bridge has stored as one archive."""
    if os.path.lexists(path) and not (force and path.is_file()):
        remedy = "Give --force to replace it." if path.is_file() else "Name a file."
        raise BridgeError(f"{path} is there already. {remedy}")
    if not client.has("archive"):
        raise BridgeError("This bridge is too old to make an archive. Use its page, or upgrade it.")
    partial = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}")
    os.umask(0o077)  # The configuration may hold the token.
    try:
        client.download("backup", "archive", target=partial)
        names, left_out = _checked(partial)
        with suppress(KeyError, ValueError, OSError):  # After sudo, its owner can still read it.
            os.chown(partial, int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))
        partial.replace(path)
    except OSError as error:
        raise BridgeError(f"Cannot save {path}: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()
    shows = sum(name.startswith(archive.SHOWS) for name in names)
    click.echo(printable(f"Saved {path}, with {shows} show(s)."))
    for text in left_out:
        click.echo(f"Left out: {text}", err=True)


def _checked(path: Path) -> tuple[list[str], list[str]]:
    """Reads an archive back from the disk. Returns its files' names, and what it left out."""
    names = []
    left_out: list[str] = []

    def take(name: str, _: int, chunks: Iterator[bytes]) -> None:
        names.append(name)
        if name == archive.ABOUT:
            left_out.extend(archive_content.read_about(b"".join(chunks)).left_out)

    with path.open("rb") as file:
        os.fsync(file.fileno())
        archive.read_through(file, take)
    return names, left_out


@click.command(epilog=examples("restore shop.tar"))
@click.argument("path", metavar="FILE", type=PATH)
@click.option("-y", "--yes", is_flag=True, help="Do not ask first.")
@with_client
def restore(client: Client, path: Path, yes: bool) -> None:
    """Give a running bridge all that a backup holds. A new bridge needs no setting up first."""
    try:
        with path.open("rb") as file:
            if client.has("backup_check"):
                found = client.upload("POST", "backup", "check", content=file, query={})
                click.echo("\n".join(map(printable, found["sentences"])), err=True)
            is_asked = not yes and sys.stdin.isatty() and sys.stderr.isatty()
            if is_asked and not click.confirm("Restore it?", err=True):
                raise BridgeError("Nothing was restored.")
            answer = client.upload("PUT", "backup", content=file, query={}, timeout=_SLOW_S)
    except OSError as error:
        raise BridgeError(f"Cannot read {path}: {error.strerror}.") from None
    print_change(answer, "Restored.")
