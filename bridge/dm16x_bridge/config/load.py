"""Turns a file's bytes into a Config, or reports all of its mistakes."""

import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path

from dm16x_bridge import installation
from dm16x_bridge.config import document, schema
from dm16x_bridge.config.chains import read_chain
from dm16x_bridge.config.document import Node
from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.config.overlaps import overlaps
from dm16x_bridge.config.palettes import read_palettes
from dm16x_bridge.config.patch import LightReader, default_lights
from dm16x_bridge.config.playlists import check_playlist, read_playlists, split_start_playlist
from dm16x_bridge.config.problems import ConfigError, Place, Problem
from dm16x_bridge.config.rules import check_location, read_rules
from dm16x_bridge.config.sections import read_section
from dm16x_bridge.config.triggers import read_triggers
from dm16x_bridge.config.values import wrong
from dm16x_bridge.config.wiring import check_sharing
from dm16x_bridge.lights.light import Light, OnLoss
from dm16x_bridge.protocols.artnet import MAX_PORT_ADDRESS
from dm16x_bridge.text import quoted

MAX_ENTRIES = {"chains": 128, "lights": 4096}
MAX_UNIVERSES = 1000
MAX_CURVES = 32
_SHORT_TOKEN = 12
_ENOUGH_ERRORS = 200


def is_missing(path: Path) -> bool:
    """Returns whether nothing is at a path. One in a folder that we cannot read may exist."""
    try:
        path.stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def read_file(path: Path) -> bytes:
    """Returns a file's bytes. It stops just past the limit, for the parser to refuse."""
    try:
        with path.open("rb") as file:
            return file.read(document.MAX_BYTES + 1)
    except OSError as error:
        message = f"cannot read the file: {error.strerror}."
        if isinstance(error, PermissionError):
            message += f"\n{installation.gain_access_to_file(path)}"
        raise ConfigError(str(path), [Problem(1, message)]) from error


def load_config(path: Path | str) -> Config:
    """Reads a configuration file. Raises ConfigError, with every mistake and its line."""
    return parse_config(read_file(Path(path)), str(path))


def parse_config(raw: bytes, file: str = "bridge.yaml", *, may_be_empty: bool = False) -> Config:
    """Reads a file's content. Raises ConfigError, with every mistake and its line.

    `may_be_empty` allows a file with no chains, which only the set-up runs on.
    """
    node, problems = document.read(raw, file)
    config = _read_config(node if node is not None else {}, Place(problems), may_be_empty)
    if problems.errors or config is None:
        raise ConfigError(file, problems.errors)
    return config


def _read_config(node: Node, root: Place, may_be_empty: bool) -> Config | None:
    if not isinstance(node, dict):
        root.error(f"the file {wrong('a mapping of keys to values', node)}.")
        return None
    version = node.get("version")
    if isinstance(version, str) and version[:9].isdecimal() and int(version[:9]) > schema.VERSION:
        (root / "version").error(
            f"the file has format version {version[:9]}, and this bridge reads version "
            f"{schema.VERSION}.\nUpgrade the bridge."
        )
        return None
    playlists = read_playlists(node.get("playlists"), root / "playlists")
    start_playlist, player = split_start_playlist(
        node.get("player", {}), playlists, root / "player"
    )
    # Lists are read entry by entry below, so that a wrong entry does not hide the others.
    apart: dict[str, Node] = dict.fromkeys(("triggers", "playlists", "schedule"))
    apart |= {"chains": [], "lights": [], "player": player}
    file = read_section(schema.File, node | apart, root)
    if not (node.get("chains") or may_be_empty):
        (root / "chains").error(
            '"chains" is missing or empty. The least that works is:\n'
            "chains: [{id: bar, chip: dm634, spi: simulated}]"
        )
    palettes = read_palettes(node.get("palettes"), root / "palettes")
    chains = _read_chains(node, root)
    if chains is None:
        return None
    readable_chains = {chain_id: chain for chain_id, chain in chains.items() if chain}
    reader = LightReader(chains)
    for entry, place in _entries(node, root / "lights"):
        essential = ("chain", "type", "output", "outputs", "count")
        if light := read_section(schema.Light, entry, place, essential):
            reader.read(light, place)
    if file is None:
        return None
    lights = reader.lights if node.get("lights") else default_lights(readable_chains)
    _check_across_sections(file, lights, root)
    on_loss = _read_on_loss(file.on_loss, root / "on_loss", playlists)
    location = file.location
    check_location(location, root / "location")
    has_coordinates = (root / "location").unreadable or bool(
        location and location.model_fields_set & {"latitude", "longitude"}
    )
    rules = read_rules(
        node.get("schedule"), root / "schedule", playlists, has_coordinates=has_coordinates
    )
    triggers = None
    if node.get("triggers") is not None:
        triggers = read_triggers(node["triggers"], root / "triggers", lights, playlists)
    if not root.problems.errors:
        for index, warning in overlaps(lights):
            (root / "lights" / index / "dmx").warn(warning)
    return Config(
        name=file.name,
        discovery=file.discovery,
        api=file.api,
        artnet=file.artnet,
        sacn=file.sacn,
        ddp=file.ddp,
        on_loss=on_loss,
        player=file.player,
        triggers=triggers,
        palettes=palettes,
        chains=readable_chains,
        lights={light.id: light for light in lights},
        warnings=tuple(sorted(set(root.problems.warnings))),
        playlists=playlists,
        start_playlist=start_playlist,
        location=location,
        schedule=rules,
    )


def _read_on_loss(entry: schema.OnLoss, place: Place, playlists: Collection[str]) -> OnLoss:
    named = {"scene": entry.scene, "show": entry.show, "playlist": entry.playlist}
    for kind, named_id in named.items():
        if (entry.then == kind) != (named_id is not None):
            place.error(f'"then: {kind}" and "{kind}", with the id of one, go together.')
    check_playlist(entry.playlist, playlists, place / "playlist")
    return OnLoss(entry.hold_s, entry.then == "blackout", entry.fade_s, **named)


def _read_chains(node: dict[str, Node], root: Place) -> dict[str, Chain | None] | None:
    """Returns the chains by id, with None for one that is too wrong to read.

    It returns None if the chains pass the limit on outputs.
    """
    chains: dict[str, Chain | None] = {}
    placed = []
    outputs = 0
    for raw, place in _entries(node, root / "chains"):
        if entry := read_section(schema.Chain, raw, place, essential=("count", "matrix")):
            chain = read_chain(entry, place)
            placed.append((chain, place))
            chains.setdefault(entry.id, chain)
            outputs += chain.settings.outputs
            if outputs > schema.MAX_OUTPUTS:
                place.error(f"the chains pass the limit of {schema.MAX_OUTPUTS:,} outputs here.")
                return None
        elif isinstance(raw, dict) and isinstance(chain_id := raw.get("id"), str):
            chains.setdefault(chain_id, None)
    check_sharing(placed)
    return chains


def _entries(node: dict[str, Node], place: Place) -> Iterator[tuple[Node, Place]]:
    """Yields each entry of `chains` or `lights` with its place, and reports repeated ids."""
    key = str(place.path[-1])
    entries = node.get(key, [])
    if not isinstance(entries, list):
        place.error(f'"{key}" {wrong("a list", entries)}. Start each entry with "- ".')
        return
    if len(entries) > MAX_ENTRIES[key]:
        place.error(f"there are more than the limit of {MAX_ENTRIES[key]:,} {key}.")
        return
    lines_by_id: dict[str, int] = {}
    for index, entry in enumerate(entries):
        if len(place.problems.errors) > _ENOUGH_ERRORS:
            return
        if isinstance(entry, dict) and isinstance(entry_id := entry.get("id"), str):
            where = place / index / "id"
            entry_id = unicodedata.normalize("NFC", entry_id).strip()
            if entry_id in lines_by_id:
                where.error(
                    f"the id {quoted(entry_id)} is already used on line {lines_by_id[entry_id]}."
                )
            lines_by_id.setdefault(entry_id, where.line)
        yield entry, place / index


def _check_across_sections(file: schema.File, lights: list[Light], root: Place) -> None:
    universes = {number for light in lights for number in light.universes}
    if len(universes) > MAX_UNIVERSES:
        (root / "lights").error(
            f"the patch has more than the limit of {MAX_UNIVERSES:,} universes."
        )
    if len({light.curve for light in lights}) > MAX_CURVES:
        (root / "lights").error(f"the lights use more than the limit of {MAX_CURVES} curves.")
    if file.artnet:
        last_universe = MAX_PORT_ADDRESS - file.artnet.first_port_address + 1
        if max(universes, default=0) > last_universe:
            place = root / "artnet" / "first_port_address"
            report = place.warn if file.sacn else place.error
            report(f"Art-Net has no Port-Address for the universes above {last_universe}.")
        if file.sacn and file.sacn.port == file.artnet.port:
            (root / "sacn" / "port").error(f"Art-Net already has port {file.artnet.port}.")
    if file.ddp and file.ddp.port in [
        section.port for section in (file.artnet, file.sacn) if section
    ]:
        (root / "ddp" / "port").error(f"Art-Net or sACN already has port {file.ddp.port}.")
    if file.api.token and len(file.api.token) < _SHORT_TOKEN:
        (root / "api" / "token").warn(
            "the token is short enough to guess. Leave it out, and the bridge makes a strong one."
        )
