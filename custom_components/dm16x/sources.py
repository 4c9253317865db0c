"""Names the player's sources, and finds the shows or the playlist that a name stands for."""

from collections import Counter

from .client import Json
from .coordinator import Dm16xCoordinator
from .frame import Frame
from .names import find_ids


def show_sources(frame: Frame) -> dict[str, str]:
    """Returns each show's source name by its id."""
    return _told_apart(frame.shows)


def playlist_sources(frame: Frame) -> dict[str, str]:
    """Returns each playlist's source name by its id. A show of the same name keeps that name."""
    shows = set(show_sources(frame).values())
    return {
        playlist_id: f"{name} (playlist)" if name in shows else name
        for playlist_id, name in _told_apart(frame.playlists).items()
    }


async def find_media(
    coordinator: Dm16xCoordinator, text: str, *, prefers_playlist: bool = False
) -> Json:
    """Returns the `playlist` or `show` key of a request to play what a text names."""
    frame = coordinator.data
    shows = show_sources(frame)
    playlists = playlist_sources(frame)
    is_a_show = text in shows or text in shows.values()
    if prefers_playlist or not is_a_show or text in playlists.values():
        for names in (playlists, frame.playlists, {key: key for key in playlists}):
            for playlist_id, name in names.items():
                if name.casefold() == text.casefold():
                    return {"playlist": playlist_id}
    is_one = text.casefold() in map(str.casefold, shows.values())
    sources = [text] if is_one else [source.strip() for source in text.split(",")]
    return {"show": [await _show_id(coordinator, source, shows) for source in sources]}


async def _show_id(coordinator: Dm16xCoordinator, source: str, shows: dict[str, str]) -> str:
    """Returns the id for a source. Unknown text is left for the bridge to refuse."""
    found = [show_id for show_id, listed in shows.items() if listed == source]
    if not found and source not in shows:
        found = await find_ids(coordinator, "show", source, shows)
    return found[-1] if found else source


def _told_apart(names: dict[str, str]) -> dict[str, str]:
    """Adds the id to each name that several have."""
    uses = Counter(names.values())
    return {key: name if uses[name] == 1 else f"{name} ({key})" for key, name in names.items()}
