"""Defines the show and master commands."""

from pathlib import Path
from typing import IO

import click

from dm16x_bridge.cli import deleting, playing
from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.common import PATH, examples, json_option, print_json, table
from dm16x_bridge.cli.status_text import clock_time
from dm16x_bridge.config import values
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.names import id_from, unused_id
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable, quoted

_EXAMPLES = ("show upload carol.fseq", "show play carol --loop", "show record evening", "show keep")
_SLOW_S = 3600  # A Pi may take minutes to read a whole display's file.


@click.group(epilog=examples(*_EXAMPLES))
def show() -> None:
    """Upload, record and play shows."""


@click.command("list")
@json_option
@with_client
def _list(client: Client, as_json: bool) -> None:
    """List the shows, and say what is wrong with any of them."""
    shows = client.ask("GET", "shows")["shows"]
    damaged = client.ask("GET", "status").get("damaged_shows", {})
    if as_json:
        print_json(shows)
    else:
        rows = [_row(key, shows.get(key), key in damaged) for key in shows | damaged]
        headings = ["Show", "Name", "Length", "Size"]
        click.echo(table(headings, rows) if rows else "No show is stored.")
        for show_id, entry in shows.items():
            if "warning" in entry:
                click.echo(printable(f"{show_id}: {entry['warning']}"), err=True)
    for problem in damaged.values():
        click.echo(printable(problem), err=True)


@click.command("upload")
@click.argument("sequence", type=PATH)
@click.option("--name", help="The show's name. [default: the file's]")
@click.option(
    "--first-channel",
    type=click.IntRange(1),
    help="The channel of the whole display at which this bridge starts. [default: 1]",
)
@click.option(
    "--universe-size",
    type=click.IntRange(0, 512),
    help="The channels that each universe takes in the file, such as 510. With 0 there are no "
    "gaps, as DDP sends. [default: the bridge chooses]",
)
@with_client
def _upload(
    client: Client,
    sequence: Path,
    name: str | None,
    first_channel: int | None,
    universe_size: int | None,
) -> None:
    """Store an FSEQ file as a show. A show of the same name is replaced.

    A show that was downloaded from a bridge keeps its id, name and channels.
    """
    query = {"first_channel": str(first_channel)} if first_channel else {}
    if universe_size is not None:
        client.require("universe_size", "for --universe-size")
        query["universe_size"] = str(universe_size)
    try:
        with sequence.open("rb") as file:
            if client.has("names"):
                query |= {"name": name} if name else {"file": sequence.name}
                stored = client.upload("POST", "shows", content=file, query=query)
            else:
                stored = _upload_to_older_bridge(client, file, name or sequence.stem, query)
    except OSError as error:
        raise BridgeError(f"Cannot read {sequence}: {error.strerror}.") from None
    for warning in stored["warnings"]:
        click.echo(printable(warning), err=True)
    for size in stored.get("other_universe_sizes", ()):
        way = f"universes of {size}" if size else "no gaps"
        click.echo(f"To read it with {way}, upload it again with --universe-size {size}.", err=True)
    _say_stored(stored)


@click.command("download")
@click.argument("name")
@click.argument("sequence", type=PATH, required=False)
@with_client
def _download(client: Client, name: str, sequence: Path | None) -> None:
    """Save a show as the FSEQ file SEQUENCE, which must not exist yet. [default: ID.fseq]"""
    show_id = _id(client, name)
    path = sequence or Path(f"{show_id}.fseq")
    client.download("shows", show_id, target=path)
    click.echo(printable(f"Saved {path}."))


@click.command("rename")
@click.argument("name")
@click.argument("new_name")
@with_client
def _rename(client: Client, name: str, new_name: str) -> None:
    """Give a show another name. Its id stays."""
    client.require("names", "to rename a show")
    client.ask("PATCH", "shows", _id(client, name), body={"name": new_name}, timeout=_SLOW_S)


@click.command("delete")
@click.argument("name")
@deleting.yes_option
@with_client
def _delete(client: Client, name: str, yes: bool) -> None:
    """Delete a show, even a damaged one."""
    deleting.delete(client, "show", name, yes=yes)


@click.command("record")
@click.argument("name")
@with_client
def _record(client: Client, name: str) -> None:
    """Record what consoles send. A show of that NAME is replaced once you "keep" the new one."""
    fields = _fields_for(client, name, client.ask("GET", "shows")["shows"])
    client.ask("PUT", "recorder", body=fields, timeout=120)
    click.echo('Recording from the first change on. End it with "show keep" or "show discard".')


@click.command("keep")
@with_client
def _keep(client: Client) -> None:
    """End the recording, and store it."""
    _say_stored(client.ask("DELETE", "recorder", timeout=120))


@click.command("discard")
@with_client
def _discard(client: Client) -> None:
    """End the recording, and throw it away. An older show of its name stays."""
    client.ask("DELETE", "recorder", body={"discard": True}, timeout=120)


@click.command(epilog=examples("master", "master 50%", "master 1 --fade 10"))
@click.argument("level", required=False)
@click.option("--fade", type=click.FloatRange(0, 86_400), help="Seconds. [default: 0.3]")
@with_client
def master(client: Client, level: str | None, fade: float | None) -> None:
    """Dim the whole rig to a LEVEL such as 0.5 or 50%. Without one, print the level."""
    if level is None:
        click.echo(f"{client.ask('GET', 'status')['master'] * 100:.4g}%")
        return
    try:
        body = {"level": values.number(0, 1, "share").read(level)}
    except ValueError:
        raise BridgeError(f"A level looks like 0.5 or 50%, not {quoted(level)}.") from None
    client.ask("PUT", "master", body=body if fade is None else body | {"transition": fade})


def _row(show_id: str, entry: Json | None, is_damaged: bool) -> list[str]:
    if entry is None:  # Its file, which holds the name too, cannot be opened.
        return [show_id, "", "damaged", ""]
    length = "damaged" if is_damaged else clock_time(entry["duration_s"])
    return [show_id, entry["name"], length, _megabytes(entry["bytes"])]


def _megabytes(size: int) -> str:
    return f"{max(size / 1e6, 0.1):.1f} MB"


def _say_stored(entry: Json) -> None:
    click.echo(printable(f"Stored {clock_time(entry['duration_s'])} as {entry['id']}."))


def _id(client: Client, name: str) -> str:
    return client.find("show", name, client.ask("GET", "shows")["shows"])


def _fields_for(client: Client, name: str, shows: Json) -> dict[str, str]:
    """Returns the id of the show of this name as `show`, or else the `name` of a new one."""
    show_id = client.find("show", name, shows)
    if show_id in shows:
        return {"show": show_id}
    if client.has("names"):
        return {"name": name}
    return {"show": unused_id(id_from(name, "show"), shows), "name": name}  # For an older bridge.


def _upload_to_older_bridge(
    client: Client, file: IO[bytes], name: str, query: dict[str, str]
) -> Json:
    shows = client.ask("GET", "shows")["shows"]
    query = query | _fields_for(client, name, shows)
    show_id = query.pop("show")
    first_before = shows.get(show_id, {}).get("first_channel", 1)
    if first_before != 1 and "first_channel" not in query:
        raise BridgeError(
            f"Show {quoted(show_id)} was uploaded with --first-channel {first_before}. "
            "To replace it, give that option again."
        )
    return client.upload("PUT", "shows", show_id, content=file, query=query, timeout=_SLOW_S)


_ON_FILES = _list, _upload, _download, _rename, _delete
for _command in (*_ON_FILES, *playing.COMMANDS, _record, _keep, _discard):
    show.add_command(_command)
