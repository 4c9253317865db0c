"""Defines the show commands that work the player."""

import click

from dm16x_bridge.cli.client import Client, with_client
from dm16x_bridge.cli.status_text import player_line
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.names import all_named, only_one
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable, quoted


@click.command("play")
@click.argument("names", nargs=-1, required=True)
@click.option("--loop", is_flag=True, help="Start again at the end, and after a power cut.")
@click.option("--interrupt", is_flag=True, help="Play once, then go on with what was playing.")
@click.option("--playlist", is_flag=True, help="Take the playlist, if a show has its name too.")
@with_client
def _play(
    client: Client, names: tuple[str, ...], loop: bool, interrupt: bool, playlist: bool
) -> None:
    """Play one show, several in turn, or a playlist."""
    if loop and interrupt:
        raise click.UsageError("--interrupt plays once, so it does not go with --loop.")
    if playlist and len(names) > 1:
        raise click.UsageError("--playlist takes one name.")
    if interrupt:
        client.require("programme", "for --interrupt")
    what = _playlist_named(client, names[0]) if playlist else _shows_or_playlist(client, names)
    _set_player(client, what | ({"interrupt": True} if interrupt else {"loop": loop}))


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


def _set_player(client: Client, body: Json) -> None:
    click.echo(player_line(client.ask("PUT", "player", body=body, timeout=120)))


def _playlist_named(client: Client, name: str) -> Json:
    client.require("playlists", "for playlists")
    playlists = client.ask("GET", "status")["playlists"]
    found = _playlists_called(name, playlists)
    return {"playlist": only_one(name, found) or name}


def _shows_or_playlist(client: Client, names: tuple[str, ...]) -> Json:
    """Returns the keys that play these names. A show comes before a playlist of the same name."""
    status = client.ask("GET", "status")
    shows = client.ask("GET", "shows")["shows"]
    show_ids = [client.find("show", name, shows) for name in names]
    for name, show_id in zip(names, show_ids, strict=True):
        found = _playlists_called(name, status.get("playlists", {}))
        if not found:
            continue
        if show_id not in shows and show_id not in status["damaged_shows"]:
            if len(names) > 1:
                raise BridgeError(f"{quoted(name)} is a playlist, which can only play by itself.")
            return {"playlist": only_one(name, found)}
        if len(names) == 1:
            both = f"A show and a playlist are both called {quoted(name)}."
            click.echo(printable(f"{both} For the playlist, add --playlist."), err=True)
    return {"show": show_ids}


def _playlists_called(text: str, playlists: Json) -> list[str]:
    """Returns the ids of the playlists that have this id or, failing that, this name."""
    if text in playlists:
        return [text]
    return all_named(text, {key: entry["name"] for key, entry in playlists.items()})


COMMANDS = _play, _pause, _resume, _seek, _stop
