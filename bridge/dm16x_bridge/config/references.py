"""Lists the settings of a file that name a stored show or scene."""

from collections.abc import Container
from typing import Literal, NamedTuple

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.playlists import PlaylistItem
from dm16x_bridge.config.rules import Rule
from dm16x_bridge.config.schema import Trigger
from dm16x_bridge.lights.light import OnLoss
from dm16x_bridge.text import quoted

Kind = Literal["show", "scene"]
Section = Literal["player", "on_loss", "triggers", "playlists", "schedule"]
_ON_START = "what plays at the start (player.on_start)"
_ON_LOSS = "what follows a lost console (on_loss)"


class Reference(NamedTuple):
    """Says that one setting names one show or scene."""

    kind: Kind
    id: str
    section: Section
    setting: str  # As the subject of a sentence about the file, such as "Trigger 3".
    purpose: str  # In plain words, such as "what follows a lost console (on_loss)".

    @property
    def problem(self) -> str:
        """Returns what to tell the owner while the show or scene is not stored."""
        remedy = "Upload or record it." if self.kind == "show" else "Store it."
        named = f"the {self.kind} {quoted(self.id)}"
        return f"{self.setting} names {named}, which is not stored. {remedy}"


def references_in(file: Config) -> list[Reference]:
    """Returns all that a file names, whether it is stored or not."""
    found = [
        Reference("show", show_id, "player", '"player.on_start"', _ON_START)
        for show_id in file.player.on_start
    ]
    found += _named_by(file.on_loss, "on_loss", '"on_loss"', _ON_LOSS)
    for number, entry in enumerate(file.triggers.list if file.triggers else (), 1):
        found += _named_by(entry, "triggers", f"Trigger {number}", f"trigger {number}")
    for playlist in file.playlists.values():
        name = f"playlist {quoted(playlist.name)}"
        for item in playlist.items:
            found += _named_by(item, "playlists", f"The {name}", f"the {name}")
    for number, rule in enumerate(file.schedule, 1):
        name = f"{number} of the schedule"
        found += _named_by(rule, "schedule", f"Rule {name}", f"rule {name}")
    return list(dict.fromkeys(found))


def _named_by(
    entry: OnLoss | Trigger | PlaylistItem | Rule, section: Section, setting: str, purpose: str
) -> list[Reference]:
    if entry.show:
        return [Reference("show", entry.show, section, setting, purpose)]
    return [Reference("scene", entry.scene, section, setting, purpose)] if entry.scene else []


def missing_from(file: Config, *, shows: Container[str], scenes: Container[str]) -> list[Reference]:
    """Returns the references to what is not among the stored shows and scenes."""
    stored = {"show": shows, "scene": scenes}
    return [found for found in references_in(file) if found.id not in stored[found.kind]]


def purposes_by_id(file: Config, kind: Kind) -> dict[str, list[str]]:
    """Returns in plain words what the file uses each show, or each scene, for."""
    purposes: dict[str, list[str]] = {}
    for found in references_in(file):
        if found.kind == kind:
            purposes.setdefault(found.id, []).append(found.purpose)
    return purposes
