"""The frames that a program showed, from the log of the stand-in for SPI and GPIO."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from tests.wiretap import wiretap

Shown = tuple[int, int, bytes]  # A bus, a time in nanoseconds, and what its chain held.


def transferred(log: Path, length: int) -> Iterator[Shown]:
    """For pixels that have no latch wire."""
    return (shown for event, shown in _registers(log, length) if event.kind == wiretap.SPI)


def latched(log: Path, length: int) -> Iterator[Shown]:
    for event, shown in _registers(log, length):
        if event.kind == wiretap.SET and event.value:
            yield shown


def without_latch_checks(frames: Iterable[Shown]) -> Iterator[Shown]:
    """The bridge proves a latch wire by showing a frame's twin, and then the frame again."""
    before: dict[int, bytes] = {}
    for bus, ns, content in frames:
        if not _is_twin(before.get(bus, b""), content):
            before[bus] = content
            yield bus, ns, content


def _is_twin(frame: bytes, other: bytes) -> bool:
    """On one or more DM634s, each even output that is lit has its lowest bit changed."""
    if len(frame) != len(other) or frame == other:
        return False
    ours, theirs = (_chips(each) for each in (frame, other))
    twin = ours.copy()
    twin[:, ::2] ^= ours[:, ::2] > 0
    return bool(((theirs == ours).all(axis=1) | (theirs == twin).all(axis=1)).all())


def _chips(frame: bytes) -> np.ndarray:
    """A row for each chip, from its output 0. Outputs that the log leaves out are dark."""
    return np.frombuffer(bytes(-len(frame) % 32) + frame, ">u2")[::-1].reshape(-1, 16)


def _registers(log: Path, length: int) -> Iterator[tuple[wiretap.Event, Shown]]:
    """Each event, with the last `length` bytes that its bus has sent."""
    shifted: dict[int, bytes] = {}
    for event in wiretap.events(log.read_bytes()):
        if event.kind == wiretap.SPI:
            shifted[event.device] = (shifted.get(event.device, b"") + event.data)[-length:]
        yield event, (event.device, event.ns, shifted.get(event.device, b""))
