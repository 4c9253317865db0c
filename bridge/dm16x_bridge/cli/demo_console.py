"""Sends some seconds of real sACN packets, so that the demo shows a console at work."""

import asyncio
import math
import socket
import uuid
from contextlib import suppress

from dm16x_bridge.runtime.bridge import Bridge

SECONDS = 12
NAME = "Demo console"
_RATE_HZ = 30
_LOWEST_PRIORITY = 1


async def play(bridge: Bridge) -> None:
    """Sends them to the bridge. It ends early if another console sends."""
    from sacn.messages.data_packet import DataPacket

    assert bridge.config.sacn
    peer = ("127.0.0.1", bridge.config.sacn.port)
    cid = tuple(uuid.uuid4().bytes)

    def send(number: int, is_last: bool) -> None:
        levels = _levels_at(number / _RATE_HZ)
        packet = DataPacket(cid, NAME, 1, levels, _LOWEST_PRIORITY, number % 256, is_last)
        with suppress(OSError):
            udp.sendto(bytes(packet.getBytes()), peer)

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind((peer[0], 0))
        for number in range(SECONDS * _RATE_HZ):
            universe = bridge.rig.inputs.universes.get(1)
            if universe is None or len(universe.sources) > 1:
                break
            send(number, False)
            await asyncio.sleep(1 / _RATE_HZ)
        for extra in range(1, 4):
            send(number + extra, True)


def _levels_at(now: float) -> tuple[int, ...]:
    """Returns the slots of 40 RGB pixels, in which amber waves run over a blue ground."""
    waves = (max(math.sin(pixel / 2 - 4 * now), 0) ** 2 for pixel in range(40))
    return tuple(
        round(part) for wave in waves for part in (255 * wave, 130 * wave, 200 * (1 - wave))
    )
