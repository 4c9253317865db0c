"""Says what a restore takes away: scenes, and the shows and pictures that it replaces."""

import hashlib
from collections.abc import Container, Iterable, Mapping
from pathlib import Path

from dm16x_bridge.changes.comparison import About, ReviewItem
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.protocols import fseq
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state import archive_content
from dm16x_bridge.state.backup import Backup
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import quoted

_REPLACED = "The backup has another version of the {}, which replaces this bridge's."


def preview(bridge: Bridge, about: archive_content.About, scene_ids: Container[str]) -> Json:
    """Says which backup this is and which scenes would go, as facts and as sentences."""
    lost = _lost_scenes(bridge, scene_ids)
    whose = "this bridge" if about.id in (bridge.id, bridge.next_id) else "the bridge"
    name = quoted(about.name) if about.name else f"with the id {about.id}"
    made = about.made_at and f"made on {about.made_at[:10]} at {about.made_at[11:16]}"
    sentences = [f"This is a backup of {whose} {name}, {made or 'with no date'}."]
    sentences += [item.text for item in _item("scene", lost, "Restoring it removes the {}.")]
    return about._asdict() | {"lost_scenes": lost, "sentences": sentences + about.notes}


def losses(bridge: Bridge, backup: Backup, new_scenes: Mapping[str, Scene]) -> list[ReviewItem]:
    """Compares what is stored with a backup that is not yet restored. It waits for the disk."""
    scenes = [
        scene.name
        for key, scene in bridge.scenes.scene_store.scenes.items()
        if key in new_scenes and new_scenes[key].lights != scene.lights
    ]
    store = bridge.shows.store
    shows = [
        show.name
        for path in backup.shows
        if (show := store.shows.get(path.stem))
        if _frames_digest(path) != _frames_digest(store.folder / path.name)
    ]
    pictures = [
        picture.name
        for key, picture in bridge.artwork.picture_store.pictures.items()
        if key in backup.pictures and not _is_named_for(picture.file, backup.pictures[key].content)
    ]
    return [
        *_item("scene", _lost_scenes(bridge, new_scenes), "The restore removes the {}."),
        *_item("scene", scenes, _REPLACED),
        *_item("show", shows, _REPLACED),
        *_item("picture", pictures, _REPLACED),
    ]


def _lost_scenes(bridge: Bridge, kept: Container[str]) -> list[str]:
    return [
        scene.name for key, scene in bridge.scenes.scene_store.scenes.items() if key not in kept
    ]


def _item(kind: About, names: list[str], sentence: str) -> Iterable[ReviewItem]:
    """Yields a sentence that names them all, if there are any."""
    if names:
        listed = f"{kind}{'s' if names[1:] else ''} {', '.join(map(quoted, names))}"
        yield ReviewItem(kind, sentence.format(listed), [])


def _is_named_for(file_name: str, content: bytes | Path) -> bool:
    """Returns whether a stored picture, whose file is named by its hash, has this content."""
    if isinstance(content, Path):
        return content.name == file_name
    return file_name.startswith(hashlib.sha256(content).hexdigest()[:32])


def _frames_digest(path: Path) -> bytes | None:
    """Returns a hash of a show's frames. Its header is left out, since a new name changes that."""
    try:
        with path.open("rb") as file:
            file.seek(fseq.header_length(file.read(512)))
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, BridgeError):
        return None
