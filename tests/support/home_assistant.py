import asyncio
import itertools
import signal
import socket
import struct
import time
from contextlib import suppress

from aiohttp import web
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.support.process import TOKEN, linear

DATA = {"host": "127.0.0.1", "port": 8163, "token": TOKEN, "ssl": False, "verify_ssl": True}
WASH = linear("wash", 2, type="rgb", name="Wash")
_SEQUENCE = itertools.count()


async def until(probe, expected=True, seconds=20):
    deadline = time.monotonic() + seconds
    while (found := probe()) != expected and time.monotonic() < deadline:
        await asyncio.sleep(0.02)
    assert found == expected


def state(hass, entity_id):
    found = hass.states.get(entity_id)
    return found and found.state


async def becomes(hass, entity_id, expected):
    await until(lambda: state(hass, entity_id), expected)
    return expected and hass.states.get(entity_id).attributes


async def act(hass, action, entity_id, **data):
    domain, name = action.split(".")
    return await hass.services.async_call(
        domain,
        name,
        {"entity_id": entity_id, **data},
        blocking=True,
        return_response=name == "self_test",
    )


async def add_entry(hass, unique_id, options=None, **data):
    """With no options, it is an entry that shows what the console does."""
    entry = MockConfigEntry(
        domain="dm16x", title="Stage", unique_id=unique_id, data=DATA | data, options=options
    )
    entry.add_to_hass(hass)
    await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()
    return entry


async def restart_bridge(hass, bridge, while_down=lambda: None, how=signal.SIGTERM):
    """Return once Home Assistant has seen the bridge go and come back."""
    coordinator = bridge.entry.runtime_data
    await hass.async_add_executor_job(bridge.stop, how)
    await until(lambda: coordinator.last_update_success, False)
    while_down()
    await hass.async_add_executor_job(bridge.start)
    await until(lambda: coordinator.last_update_success, True)


def notices(hass):
    return [issue for issue in ir.async_get(hass).issues.values() if issue.domain == "dm16x"]


def send_artnet(*slots):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as console:
        head = b"Art-Net\0\0\x50\0\x0e" + bytes(4) + len(slots).to_bytes(2)
        console.sendto(head + bytes(slots), ("127.0.0.1", 6454))


def send_sacn(*slots, terminated=False):
    """Send universe 1, by E1.31's table 4-1. Unlike Art-Net, sACN can end a stream at once."""

    def layer(content):
        return (0x7000 | len(content) + 2).to_bytes(2) + content

    dmp = struct.pack(">BBHHHB", 2, 0xA1, 0, 1, len(slots) + 1, 0) + bytes(slots)
    sequence = next(_SEQUENCE) % 256
    framing = struct.pack(">I64sBHBBH", 2, b"Desk", 100, 0, sequence, 0x40 * terminated, 1)
    root = struct.pack(">I16s", 4, b"Desk") + layer(framing + layer(dmp))
    packet = struct.pack(">HH12s", 16, 0, b"ASC-E1.17") + layer(root)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as console:
        console.sendto(packet, ("127.0.0.1", 5568))


class ScriptedBridge:
    """Stands in for what the real bridge never does: another API version, or a broken frame."""

    def __init__(self, frame):
        self.frame = frame
        self.links = []
        self.stalls = False
        self.is_closed = False
        self.info = {"id": frame["id"], "name": "Scripted", "api": 1}
        self.app = web.Application()
        self.app.router.add_get("/api/v1/info", self._info)
        self.app.router.add_get("/api/v1/ws", self._stream)

    async def _info(self, _):
        while self.stalls:
            await asyncio.sleep(0.05)
        return web.json_response(self.info)

    async def _stream(self, request):
        if self.is_closed:
            raise web.HTTPServiceUnavailable
        link = web.WebSocketResponse()
        await link.prepare(request)
        self.links.append(link)
        with suppress(ConnectionError):
            await link.send_json({"type": "full"} | self.frame)
        async for _ in link:
            pass
        return link
