"""Writes what the player plays into its media content type, and reads that back.

Home Assistant restores a player from its source, its content id and its content type alone. The id
names one show, so the type carries the rest, as in "programme?show=carol&show=snow&repeat=all".
"""

from dataclasses import dataclass
from typing import Self
from urllib.parse import parse_qs, urlencode

from .frame import Player

_PREFIX = "programme?"


@dataclass(frozen=True)
class PlayerSnapshot:
    """Holds a playlist, a list of shows, a scene or none of them, and how that is played."""

    playlist: str | None
    shows: tuple[str, ...]
    scene: str | None
    repeat: bool
    left_out: tuple[str, ...]

    @classmethod
    def of(cls, programme: Player) -> Self:
        shows = () if programme.playlist or programme.scene else programme.items
        scene = None if programme.playlist else programme.scene
        return cls(programme.playlist, shows, scene, programme.loop, programme.left_out)

    @classmethod
    def from_media_type(cls, media_type: str) -> Self | None:
        """Returns None for any type that `as_media_type` has not made."""
        if not media_type.startswith(_PREFIX):
            return None
        query = parse_qs(media_type.removeprefix(_PREFIX))
        return cls(
            playlist=query.get("playlist", [None])[0],
            shows=tuple(query.get("show", ())),
            scene=query.get("scene", [None])[0],
            repeat="repeat" in query,
            left_out=tuple(query.get("without", ())),
        )

    def as_media_type(self) -> str:
        query = {
            "playlist": self.playlist,
            "show": self.shows,
            "scene": self.scene,
            "repeat": "all" if self.repeat else None,
            "without": self.left_out,
        }
        return _PREFIX + urlencode({key: each for key, each in query.items() if each}, doseq=True)

    def has_list_of(self, other: Self) -> bool:
        return (self.playlist, self.shows, self.scene) == (other.playlist, other.shows, other.scene)
