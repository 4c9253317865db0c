"""A light's faults as RDM status messages and sensors."""

import struct
from typing import NamedTuple

import numpy as np

from dm16x_bridge.config.model import Chain
from dm16x_bridge.health.summary import ChainHealth
from dm16x_bridge.lights.light import Light

NONE, LAST, ADVISORY, WARNING, ERROR = range(5)  # Status types.
_CLEARED = 0x10
_MESSAGE = struct.Struct(">HBHhh")

# The manufacturer's own range, since the standard messages cannot name an output.
OPEN, SHORT, HOT, SHUT_DOWN, LINK = range(0x8001, 0x8006)
DESCRIPTIONS = {
    OPEN: "Pixel %d LED %d is open",
    SHORT: "Pixel %d LED %d is shorted",
    HOT: "Chip %d is too hot",
    SHUT_DOWN: "Chip %d shut down from heat",
    LINK: "No status from the chips",
}
UNTESTED = "Untested LEDs"
_MOST_MESSAGES = 250


class Message(NamedTuple):
    id: int
    first: int = 0
    second: int = 0

    @property
    def severity(self) -> int:
        return WARNING if self.id in (HOT, LINK) else ERROR


class Sensor(NamedTuple):
    description: str
    value: int | None  # None while it is unknown.
    most: int


def _chips(light: Light, chain: Chain) -> list[int]:
    settings = chain.settings
    used = np.zeros(settings.outputs, bool)
    used[light.where] = True
    by_chip = used.reshape(-1, settings.count, settings.spec.outputs).any(axis=(0, 2))
    return [int(chip) for chip in np.flatnonzero(by_chip)]


def _led_faults(light: Light, health: ChainHealth) -> list[tuple[int, str]]:
    return [(light.places[at], kind) for at, kind in health.faults if at in light.places]


def current_messages(light: Light, chain: Chain, health: ChainHealth) -> set[Message]:
    """Pixels, LEDs within a pixel and chips count from 1, as operators do."""
    messages = {Message(LINK)} if health.link == "broken" else set()
    for place, kind in _led_faults(light, health)[:_MOST_MESSAGES]:
        pixel, emitter = divmod(place, len(light.emitters))
        messages.add(
            Message(OPEN if kind == "open" else SHORT, min(pixel + 1, 0x7FFF), emitter + 1)
        )
    for chip in _chips(light, chain):
        if found := {"alarm": HOT, "shutdown": SHUT_DOWN}.get(health.thermal[chip]):
            messages.add(Message(found, chip + 1))
    return messages


def sensors(light: Light, chain: Chain, health: ChainHealth) -> list[Sensor]:
    if not chain.reports_faults:
        return []
    size, chips = min(len(light.outputs), 0x7FFF), _chips(light, chain)
    kinds = [kind for _, kind in _led_faults(light, health)]
    states = [health.thermal[chip] for chip in chips]
    hot = states.count("alarm") + states.count("shutdown")
    untested = {k: int(flags[light.where].sum()) for k, flags in health.untested.items()}
    names = {"open": "Open LEDs", "short": "Shorted LEDs"}
    return [
        *(
            Sensor(
                names[kind], None if untested[kind] >= size else min(kinds.count(kind), size), size
            )
            for kind in chain.settings.spec.detects
        ),
        Sensor(UNTESTED, min(untested["open"], size), size),
        Sensor("Hot chips", hot if hot or "unknown" not in states else None, len(chips)),
    ]


class StatusMessageQueue:
    """Remembers what a controller has been told, so that it hears of each fault and of its end."""

    def __init__(self) -> None:
        self.last = b""
        self._told: set[Message] = set()

    def news(self, current: set[Message], blind: bool) -> set[Message]:
        # A broken link hides heat. That is no reason to say that the heat has gone.
        hidden = {m for m in self._told if blind and m.id in (HOT, SHUT_DOWN)}
        return (current | hidden) ^ self._told

    def collect(self, current: set[Message], blind: bool, least: int, *, only_news: bool) -> bytes:
        news = self.news(current, blind)
        wanted = sorted(m for m in (news if only_news else news | current) if m.severity >= least)
        self._told ^= news.intersection(wanted)
        self.last = b"".join(
            _MESSAGE.pack(0, m.severity | _CLEARED * (m not in current), *m) for m in wanted
        )
        return self.last

    def clear(self, current: set[Message]) -> None:
        self._told, self.last = current, b""
