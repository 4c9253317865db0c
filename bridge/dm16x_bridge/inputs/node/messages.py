"""Presents a light's faults as RDM status messages and sensors."""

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
_MAX_VALUE = 0x7FFF  # Messages and sensors hold signed 16-bit numbers.


class Message(NamedTuple):
    """Holds a status message's id, and the two numbers that fill in its description."""

    id: int
    first: int = 0
    second: int = 0

    @property
    def severity(self) -> int:
        return WARNING if self.id in (HOT, LINK) else ERROR


class Sensor(NamedTuple):
    """Holds the reading of one RDM sensor."""

    description: str
    value: int | None  # None while it is unknown.
    maximum: int


def _chips(light: Light, chain: Chain) -> list[int]:
    """Returns the chips that drive the light."""
    settings = chain.settings
    used = np.zeros(settings.outputs, bool)
    used[light.where] = True
    by_chip = used.reshape(-1, settings.count, settings.spec.outputs).any(axis=(0, 2))
    return [int(chip) for chip in np.flatnonzero(by_chip)]


def _led_faults(light: Light, health: ChainHealth) -> list[tuple[int, str]]:
    """Returns the light's faults, each as the index of its LED in the light and its kind."""
    places = light.places
    return [(places[output], kind) for output, kind in health.faults if output in places]


def current_messages(light: Light, chain: Chain, health: ChainHealth) -> set[Message]:
    """Returns a message for each fault that the light has.

    Pixels, the LEDs of a pixel, and chips count from 1, as operators count them.
    """
    messages = {Message(LINK)} if health.link == "broken" else set()
    for led, kind in _led_faults(light, health)[:_MOST_MESSAGES]:
        pixel, emitter = divmod(led, len(light.emitters))
        message_id = OPEN if kind == "open" else SHORT
        messages.add(Message(message_id, min(pixel + 1, _MAX_VALUE), emitter + 1))
    for chip in _chips(light, chain):
        if heat_id := {"alarm": HOT, "shutdown": SHUT_DOWN}.get(health.thermal[chip]):
            messages.add(Message(heat_id, chip + 1))
    return messages


def sensors(light: Light, chain: Chain, health: ChainHealth) -> list[Sensor]:
    """Returns the sensors that count the light's faulty and untested LEDs, and its hot chips."""
    if not chain.reports_faults:
        return []
    led_count = min(len(light.outputs), _MAX_VALUE)
    fault_kinds = [kind for _, kind in _led_faults(light, health)]
    untested = {kind: int(flags[light.where].sum()) for kind, flags in health.untested.items()}
    names = {"open": "Open LEDs", "short": "Shorted LEDs"}
    found = []
    for kind in chain.settings.spec.detects:
        faulty = min(fault_kinds.count(kind), led_count)
        is_unknown = untested[kind] >= led_count
        found.append(Sensor(names[kind], None if is_unknown else faulty, led_count))
    found.append(Sensor(UNTESTED, min(untested["open"], led_count), led_count))
    states = [health.thermal[chip] for chip in _chips(light, chain)]
    hot = states.count("alarm") + states.count("shutdown")
    is_unknown = not hot and "unknown" in states
    found.append(Sensor("Hot chips", None if is_unknown else hot, len(states)))
    return found


class StatusMessageQueue:
    """Remembers what a controller has been told, so that it hears of each fault and of its end."""

    def __init__(self) -> None:
        self.last_response = b""
        self._told: set[Message] = set()

    def news(self, current: set[Message], link_is_down: bool) -> set[Message]:
        """Returns the messages that were raised or cleared since the controller was last told."""
        if link_is_down:  # That hides heat, which is no reason to say that the heat has gone.
            current = current | {told for told in self._told if told.id in (HOT, SHUT_DOWN)}
        return current ^ self._told

    def collect(
        self, current: set[Message], link_is_down: bool, least_severity: int, *, only_news: bool
    ) -> bytes:
        """Returns the data of a response with the messages, which then count as told."""
        news = self.news(current, link_is_down)
        candidates = news if only_news else news | current
        wanted = sorted(message for message in candidates if message.severity >= least_severity)
        self._told ^= news.intersection(wanted)
        self.last_response = b"".join(
            _encode(message, is_cleared=message not in current) for message in wanted
        )
        return self.last_response

    def clear(self, current: set[Message]) -> None:
        """Empties the queue, so that only later changes are news."""
        self._told = current
        self.last_response = b""


def _encode(message: Message, *, is_cleared: bool) -> bytes:
    status_type = message.severity | _CLEARED if is_cleared else message.severity
    return _MESSAGE.pack(0, status_type, *message)
