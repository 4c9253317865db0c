"""Defines the show and master commands."""

from pathlib import Path
from typing import IO

import click

from dm16x_bridge.cli import deleting
from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.common import PATH, examples, json_option, print_json, table
from dm16x_bridge.cli.status_text import clock_time, player_line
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
    """List the shows."""
    shows = client.ask("GET", "shows")["shows"]
    if as_json:
        print_json(shows)
        return
    rows = [
        (show_id, entry["name"], clock_time(entry["duration_s"]), _megabytes(entry["bytes"]))
        for show_id, entry in shows.items()
    ]
    click.echo(table(["Show", "Name", "Length", "Size"], rows) if rows else "No show is stored.")
    for show_id, entry in shows.items():
        if "warning" in entry:
            click.echo(printable(f"{show_id}: {entry['warning']}"), err=True)


@click.command("upload")
@click.argument("sequence", type=PATH)
@click.option("--name", help="The show's name. [default: the file's]")
@click.option(
    "--first-channel",
    type=click.IntRange(1),
    help="The channel of the whole display at which this bridge starts. [default: 1]",
)
@with_client
def _upload(client: Client, sequence: Path, name: str | None, first_channel: int | None) -> None:
    """Store an FSEQ file as a show. A show of the same name is replaced.

    A show that was downloaded from a bridge keeps its id, name and channels.
    """
    query = {"first_channel": str(first_channel)} if first_channel else {}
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
    if not client.has("names"):
        raise BridgeError("This bridge is too old to rename a show. Upgrade it.")
    client.ask("PATCH", "shows", _id(client, name), body={"name": new_name}, timeout=_SLOW_S)


@click.command("delete")
@click.argument("name")
@deleting.yes_option
@with_client
def _delete(client: Client, name: str, yes: bool) -> None:
    """Delete a show."""
    deleting.delete(client, "show", name, yes=yes)


@click.command("play")
@click.argument("names", nargs=-1, required=True)
@click.option("--loop", is_flag=True, help="Start again at the end, and after a power cut.")
@with_client
def _play(client: Client, names: tuple[str, ...], loop: bool) -> None:
    """Play one show, or several in turn."""
    shows = client.ask("GET", "shows")["shows"]
    _set_player(
        client, {"show": [client.find("show", name, shows) for name in names], "loop": loop}
    )


@click.command("pause")
@with_client
def _pause(client: Client) -> None:
    """Hold the frame that shows."""
    _set_player(client, {"paused": True})


@click.command("resume")
@with_client
def _resume(client: Client) -> None:
    """Go on after a pause."""
    _set_player(client, {"paused": False})


@click.command("seek")
@click.argument("position")
@with_client
def _seek(client: Client, position: str) -> None:
    """Move to a POSITION in the show, such as 90 or 1:30."""
    seconds = 0.0
    for part in position.split(":"):
        if not part.replace(".", "", 1).isdecimal():
            raise BridgeError(f"A position looks like 90 or 1:30, not {quoted(position)}.")
        seconds = 60 * seconds + float(part)
    _set_player(client, {"position_s": seconds})


@click.command("stop")
@with_client
def _stop(client: Client) -> None:
    """Stop playing. To end a recording, use "keep"."""
    client.ask("DELETE", "player", timeout=120)
    if client.ask("GET", "status")["recorder"]["state"] != "idle":
        click.echo('The recording goes on. End it with "dm16x-bridge show keep".', err=True)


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


def _set_player(client: Client, body: Json) -> None:
    click.echo(player_line(client.ask("PUT", "player", body=body, timeout=120)))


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
for _command in (*_ON_FILES, _play, _pause, _resume, _seek, _stop, _record, _keep, _discard):
    show.add_command(_command)
