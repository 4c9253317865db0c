"""Reads the `playlists` section, and the playlist that `player.on_start` may name."""

from collections.abc import Collection
from typing import NamedTuple

from dm16x_bridge.config import schema, values
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.sections import read_section
from dm16x_bridge.text import closest, quoted

MAX_PLAYLISTS = 100
_FADE_S = 1.0
_ITEMS = "[{show: carol}, {scene: warm, seconds: 30}]"


class PlaylistItem(NamedTuple):
    """Holds a show, or a scene with how long it stays and how long it takes to fade in."""

    show: str | None
    scene: str | None = None
    seconds: float = 0.0
    fade_s: float = 0.0


class Playlist(NamedTuple):
    """Holds shows and scenes that play one after another."""

    id: str
    name: str
    shuffle: bool
    items: tuple[PlaylistItem, ...]


def read_playlists(node: Node, place: Place) -> dict[str, Playlist]:
    """Returns the playlists by id. A wrong one is kept, so that naming it is no second mistake."""
    if not isinstance(node, dict | None):
        wanted = f"a mapping such as {{daytime: {{items: {_ITEMS}}}}}"
        place.error(f'"playlists" {values.wrong(wanted, node)}.')
        return {}
    entries = place.with_empty_keys(node or {})
    if len(entries) > MAX_PLAYLISTS:
        place.error(f"there are more than the limit of {MAX_PLAYLISTS} playlists.")
        return {}
    playlists = {}
    for key, entry in entries.items():
        try:
            playlist_id = values.ID.read(key)
        except ValueError as error:
            (place / key).error(f"a playlist's id {error}.")
            continue
        if playlist_id in playlists:
            (place / key).error(f"there is already a playlist {quoted(playlist_id)}.")
        playlists[playlist_id] = _read_playlist(playlist_id, entry or {}, place / key)
    return playlists


def _read_playlist(playlist_id: str, node: Node, place: Place) -> Playlist:
    if not isinstance(node, dict):
        cause = values.wrong(f"a mapping such as {{items: {_ITEMS}}}", node)
        place.error(f"playlist {quoted(playlist_id)} {cause}.")
        return Playlist(playlist_id, playlist_id, False, ())
    entry = read_section(schema.Playlist, {**node, "items": []}, place)
    assert entry  # Every other key has a default.
    listed = node.get("items")
    place = place / "items"
    if not (isinstance(listed, list) and listed):
        place.error(f'playlist {quoted(playlist_id)} needs "items", a list such as {_ITEMS}.')
        listed = []
    elif len(listed) > schema.MAX_PLAYLIST:
        place.error(f"there are more than the limit of {schema.MAX_PLAYLIST} items.")
        listed = []
    items = (_read_item(item, place / index) for index, item in enumerate(listed))
    return Playlist(
        playlist_id, entry.name or playlist_id, entry.shuffle, tuple(filter(None, items))
    )


def _read_item(node: Node, place: Place) -> PlaylistItem | None:
    node = {"show": node} if isinstance(node, str) else node
    item = read_section(schema.PlaylistItem, node, place, essential=("show", "scene", "seconds"))
    if item is None:
        return None
    if (item.show is None) == (item.scene is None):
        place.error('an item names either a "show" or a "scene".')
    elif item.show:
        for key in item.model_fields_set - {"show"}:
            (place / key).error(f'"{key}" is only for a scene. A show plays to its end.')
    elif item.seconds is None:
        place.error('a scene in a playlist needs "seconds", such as 30.')
    else:
        fade_s = _FADE_S if item.fade_s is None else item.fade_s
        if item.fade_s and fade_s > item.seconds:
            (place / "fade_s").warn(f"the fade is cut to the scene's {item.seconds:g} s.")
        return PlaylistItem(None, item.scene, item.seconds, min(fade_s, item.seconds))
    return PlaylistItem(item.show)


def check_playlist(playlist_id: str | None, playlists: Collection[str], place: Place) -> None:
    """Reports a playlist that a setting names and the file lacks."""
    if playlist_id is not None and playlist_id not in playlists:
        meant = closest(playlist_id, playlists)
        remedy = f'Did you mean "{meant}"?' if meant else 'Add it under "playlists".'
        place.error(f"there is no playlist {quoted(playlist_id)}. {remedy}")


def split_start_playlist(
    player: Node, playlists: Collection[str], place: Place
) -> tuple[str | None, Node]:
    """Returns the playlist that `player.on_start` names, if any, and the section without it."""
    if not isinstance(player, dict):
        return None, player
    place = place / "on_start"
    rest: Node = {**player, "on_start": []}
    match player.get("on_start"):
        case (dict() as named) | [dict() as named]:
            start = read_section(schema.StartPlaylist, named, place)
            playlist_id = start.playlist if start else None
            check_playlist(playlist_id, playlists, place)
            return playlist_id, rest
        case (str() as lone) | [str() as lone] if lone in playlists:
            return lone, rest
        case list() as listed if any(isinstance(item, dict) for item in listed):
            place.error('"player.on_start" takes the ids of shows, or one playlist alone.')
            return None, rest
    return None, player
