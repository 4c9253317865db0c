"""Defines the send command, which is a small console for testing."""

import re
import socket
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import count

import click

from dm16x_bridge.cli.common import examples
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.protocols import artnet, ddp, sacn
from dm16x_bridge.protocols.fields import SLOTS

_RATE_HZ = 40
_PORTS = {"sacn": sacn.PORT, "artnet": artnet.PORT, "ddp": ddp.PORT}
_PATTERNS: dict[str, Callable[[float, int], bytes]] = {
    "full": lambda _, slots: b"\xff" * slots,
    "fade": lambda now, slots: bytes([round(255 * (1 - abs(now / 2 % 2 - 1)))]) * slots,
    "chase": lambda now, slots: bytes(int(now * 4) % slots) + b"\xff",
}


def parse_levels(words: tuple[str, ...]) -> bytes:
    """Returns the slots that words set. Each is LEVEL, SLOT=LEVEL or FIRST-LAST=LEVEL."""
    levels = bytearray(SLOTS)
    last = 0
    end = 0
    for word in " ".join(words).replace(",", " ").split():
        match = re.fullmatch(r"(?:(\d{1,3})(?:-(\d{1,3}))?=)?(\d{1,3})(%?)", word)
        if match:
            first = int(match[1] or last + 1)
            last = int(match[2] or first)
            level = (int(match[3]) * 255 + 50) // 100 if match[4] else int(match[3])
        if not match or not 1 <= first <= last <= SLOTS or level > 255:
            raise click.BadParameter(
                f"{word!r}. Write 255, 17=128 or 1-48=50%.", param_hint="LEVELS"
            )
        levels[first - 1 : last] = bytes([level]) * (last - first + 1)
        end = max(end, last)
    return bytes(levels[:end])


@click.command(
    epilog=examples(
        "send 255 0 128",
        "send 1-48=50% --universe 2 --to 192.168.1.20",
        "send --pattern chase --slots 48 --protocol artnet",
        "send 255 0 0 --protocol ddp --offset 48",
    )
)
@click.argument("levels", nargs=-1)
@click.option("--pattern", type=click.Choice(list(_PATTERNS)), help="Send this in place of LEVELS.")
@click.option("--slots", type=click.IntRange(1, SLOTS), default=SLOTS, help="The pattern's width.")
@click.option(
    "--protocol", type=click.Choice(list(_PORTS), False), default="sacn", show_default=True
)
@click.option(
    "-u",
    "--universe",
    type=click.IntRange(1, sacn.MAX_UNIVERSE),
    default=1,
    help="From 1. In Art-Net it goes to the Port-Address that is one less.",
)
@click.option(
    "--to", default="127.0.0.1", show_default=True, help='A host, or "multicast" for sACN.'
)
@click.option("--port", type=click.IntRange(1, 65535), help="[default: the protocol's]")
@click.option(
    "--priority", type=click.IntRange(0, sacn.MAX_PRIORITY), default=100, show_default=True
)
@click.option("--offset", type=click.IntRange(0, 1 << 31), default=0, help="DDP's first byte.")
@click.option("--seconds", type=click.FloatRange(0), help="[default: until Ctrl-C]")
def send(
    levels: tuple[str, ...],
    pattern: str | None,
    slots: int,
    protocol: str,
    universe: int,
    to: str,
    port: int | None,
    priority: int,
    offset: int,
    seconds: float | None,
) -> None:
    """Send LEVELS or a test pattern, by sACN, Art-Net or DDP."""
    from sacn.messages.data_packet import DataPacket

    if bool(levels) == bool(pattern):
        raise click.UsageError("Give either LEVELS or --pattern.")
    if protocol == "artnet" and universe - 1 > artnet.MAX_PORT_ADDRESS:
        raise click.BadParameter("Art-Net ends at universe 32768.", param_hint="--universe")
    given = parse_levels(levels)
    cid = tuple(uuid.uuid4().bytes)
    host = sacn.group(universe) if to == "multicast" else to
    port = port or _PORTS[protocol]

    def packet(number: int, now: float, is_last: bool) -> bytes:
        data = (_PATTERNS[pattern](now, slots) if pattern else given).ljust(SLOTS, b"\0")
        if protocol == "ddp":  # It has no universe to fill, so only what was asked for is sent.
            return ddp.encode_packet(offset, data[: slots if pattern else len(given)])
        if protocol == "artnet":
            return artnet.encode_dmx(universe - 1, number % 255 + 1, data)
        data_packet = DataPacket(
            cid, "dm16x-bridge send", universe, tuple(data), priority, number % 256, is_last
        )
        return bytes(data_packet.getBytes())

    try:
        family, kind, _, _, peer = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as udp:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
            what = f"from offset {offset}" if protocol == "ddp" else f"universe {universe}"
            click.echo(f"Sending {what} to {host}, port {port}.", err=True)
            number = 0
            now = 0.0
            with suppress(KeyboardInterrupt):
                for number, now in _ticks(seconds):
                    udp.sendto(packet(number, now, False), peer)
            if protocol == "sacn":  # It ends with three Stream_Terminated packets.
                for extra in range(1, 4):
                    udp.sendto(packet(number + extra, now, True), peer)
    except (OSError, UnicodeError) as error:
        raise BridgeError(f"Cannot send to {host}: {error}.") from None


def _ticks(seconds: float | None) -> Iterator[tuple[int, float]]:
    """Yields each frame's number and time when it is due, for `seconds` or for ever."""
    began = time.monotonic()
    for number in count():
        yield number, number / _RATE_HZ
        time.sleep(max(began + (number + 1) / _RATE_HZ - time.monotonic(), 0))
        if seconds is not None and (number + 1) / _RATE_HZ > seconds:
            return
