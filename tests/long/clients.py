"""Plays 64 universes while clients of the API do their worst, and a neighbour wants the core."""

import argparse
import json
import socket
import sys
import uuid
from contextlib import suppress

import numpy as np

from benchmarks.programs import CORES, bridge_config
from tests.support.neighbours import busy_neighbours
from tests.support.show import COUNTS, LOAD, meanwhile, print_row, running_show

MIB = (1 << 20) - 100


def connect_and_drop(_):
    with suppress(ConnectionError), socket.create_connection(("127.0.0.1", 8163)) as stranger:
        stranger.sendall(b"GET /api/v1/status HTTP/1.1\r\nHost: x\r\n\r\n")
        stranger.recv(100)


def asking(code, method, path, body=None):
    raw = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()

    def ask(bridge):
        found, answer = bridge.request(method, path, raw)
        assert found == code, answer

    return ask


def reload_with_new_names(bridge):
    """Every chain's patch is compiled again, and so is a chain of 4,000 lights."""
    name = uuid.uuid4().hex
    many = [{"id": f"l{n}", "chain": "many", "type": "rgb", "name": name} for n in range(4000)]
    chain = {"id": "many", "chip": "dm634", "count": 750, "spi": "simulated", "readback": False}
    rig = bridge_config(LOAD)
    lights = [light | {"name": name} for light in rig["lights"]]
    bridge.write(chains=[*rig["chains"], chain], lights=lights + many)
    bridge.ask("POST", "reload")


def filled(entry):
    """As many entries as a body can hold."""
    return map(entry, range(MIB // (len(json.dumps(entry(10**5))) + 2)))


BIG_FILE = {
    "chains": [{"id": "a", "chip": "dm634", "count": 4096, "spi": "simulated"}],
    "lights": [
        {"id": f"l{n}", "type": "rgb", "dmx": {"universe": n % 900 + 1}} for n in range(4096)
    ],
}
CLIENTS = {
    "Connections with no token": connect_and_drop,
    "Status": asking(200, "GET", "status"),
    "Metrics": asking(200, "GET", "/metrics"),
    "OpenAPI document": asking(200, "GET", "openapi.json"),
    "Patch": asking(200, "GET", "patch"),
    "Commands": asking(200, "PUT", "lights/strip0", {"brightness": 0.5, "transition": 1}),
    "Every pixel": asking(200, "PUT", "lights/strip0", {"pixels": [[1, 0.5, 0]] * 1360}),
    "Oversized body": asking(413, "PUT", "lights/strip0", b" " * (1 << 20) + b"{}"),
    "Nested body": asking(400, "PUT", "lights/strip0", b"[" * MIB),
    "1 MiB of pixels": asking(400, "PUT", "lights/strip0", {"pixels": [*filled(lambda _: [1])]}),
    "1 MiB of wrong keys": asking(400, "PUT", "lights/strip0", dict(filled(lambda n: (str(n), 0)))),
    "1 MiB of lights": asking(
        400, "PUT", "lights", {"lights": dict(filled(lambda n: (str(n), {})))}
    ),
    "Check of 4,096 lights": asking(200, "POST", "config/check", {"text": json.dumps(BIG_FILE)}),
    "Reload": asking(200, "POST", "reload"),
    "Reload of a changed patch": reload_with_new_names,
}


def without_pause(client, bridge):
    while True:
        client(bridge)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10, help="for each kind of client")
    seconds = parser.parse_args().seconds
    failed = False
    with running_show() as show, busy_neighbours(CORES[-1:]):
        for number, (name, client) in enumerate(CLIENTS.items()):
            with meanwhile(lambda client=client: without_pause(client, show.bridge)):
                counts, delays = show.play(seconds)
            median, most = np.percentile(delays or [np.nan], [50, 100]).round(1)
            row = {"Clients": name} | {kind: counts[kind] for kind in COUNTS}
            print_row(row | {"Median ms": median, "Most ms": most}, first=not number)
            failed |= bool(counts["Lost"] or counts["Torn"])
    sys.exit(failed)
