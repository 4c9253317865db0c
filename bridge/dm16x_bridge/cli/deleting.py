"""Deletes a show or a scene, after saying what needs it."""

import sys

import click

from dm16x_bridge.cli.client import Client
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.text import printable, quoted

yes_option = click.option("-y", "--yes", is_flag=True, help="Do not ask, even if it is in use.")


def delete(client: Client, kind: str, name: str, *, yes: bool) -> None:
    """Asks first if it is in use. A script, which cannot answer, gets only the warning."""
    collection = f"{kind}s"
    entries = client.ask("GET", collection)[collection]
    key = client.find(kind, name, entries)
    if uses := entries.get(key, {}).get("used_by"):
        subject = f"The {kind} {quoted(entries[key]['name'])}"
        click.echo(printable(f"{subject} will be missing from: {', '.join(uses)}."), err=True)
        is_asked = not yes and sys.stdin.isatty() and sys.stderr.isatty()
        if is_asked and not click.confirm("Delete it?", err=True):
            raise BridgeError("Nothing was deleted.")
    client.ask("DELETE", collection, key, timeout=120)
