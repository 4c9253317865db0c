"""Lists the meanings that a column can have, and the headings that stand for them."""

import re

NONE = "none"  # The meaning of a column that is to be passed over.
# Each meaning's key, and its headings. If a sheet has several of them, the first here is used.
HEADINGS = {
    "id": "id",
    "number": "fixture id, fid, channel, chan, number, no, head no, head number, kanal, nr",
    "name": "name, label, fixture name, light, fixture, purpose, bezeichnung, model name",
    "maker": "manufacturer, make, hersteller",
    "type": "type, fixture type, instrument type, model, typ, modell, device type",
    "mode": "mode, fixture mode, dmx mode, personality, modus",
    "address": "address, dmx address, start address, addr, dmx, patch, dmx patch, "
    "absolute address, universe address, start channel no, start channel, dmx start, adresse, "
    "dmx adresse, startadresse, start ch, start chan, dmx addr, start addr",
    "universe": "universe, dmx universe, uni, univ, sacn universe, s acn universe, "
    "e1 31 universe, start universe, universum",
    "footprint": "footprint, dmx footprint, channels, dmx channels, channel count, "
    "num channels, slots, kanäle",
    "bits": "bits, resolution",
    "chain": "chain",
    "output": "output, outputs, first output",
    "count": "count, pixels, pixel count, leds, led count, nodes, cells",
    "curve": "curve",
    "control": "control",
    "grid": "grid",
    "split": "slots per universe",
}
# What users call a meaning, where that differs from its key.
_NAMES = {"count": "pixels", "output": "outputs", "split": "slots per universe"}
# The meanings that a user gives these two columns if the sheet's first universe is 0.
FROM_ZERO = {"universe": "universe from 0", "address": "address from universe 0"}
MEANINGS = [*(_NAMES.get(key, key) for key in HEADINGS), *FROM_ZERO.values()]


def words_of(heading: str) -> str:
    """Returns a heading in the form that is compared: "startChannel" becomes "start channel"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def key_of(meaning: str) -> str | None:
    """Returns the key for a meaning that a user has typed. Any known heading will do."""
    words = words_of(meaning)
    if words == NONE or words in HEADINGS or words in FROM_ZERO.values():
        return words
    return next((key for key, known in HEADINGS.items() if words in known.split(", ")), None)


def name_of(key: str) -> str:
    """Returns what users call the meaning that has this key."""
    return _NAMES.get(key, key)
