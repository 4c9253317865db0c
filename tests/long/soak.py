"""Runs 64 universes, with faults injected and clients coming and going."""

import argparse
import asyncio
import os
import random
import sys
import tempfile
import threading
import time
from pathlib import Path

import aiohttp

from benchmarks.load import LOOKS, RATE_HZ, Load, Sender
from benchmarks.measure import latched, resident_mb
from benchmarks.programs import BRIDGE, bridge_config
from tests.support import packets
from tests.support.network import udp
from tests.support.process import TOKEN, BridgeProcess, linear
from tests.wiretap import wiretap

LOAD = Load(8, 8)
SLICE_S = 10
FAULTY = [{"id": chip, "chip": chip, "count": 2, "spi": "simulated"} for chip in ("dm164", "dm634")]


async def come_and_go(bridge, stop, counts):
    """The stand-in's chips are always healthy, so the faults go to two simulated chains."""
    chance = random.Random(0)
    with udp() as noise:
        while not stop.is_set():
            async with aiohttp.ClientSession(
                bridge.url, headers={"Authorization": f"Bearer {TOKEN}"}, raise_for_status=True
            ) as session:
                links = [await session.ws_connect("/api/v1/ws") for _ in range(3)]
                await links[0].receive_json()
                faults = {
                    "open": chance.sample(range(32), chance.randrange(3)),
                    "temperature_c": {"0": chance.choice([25, 25, 140])},
                    "cut": chance.random() < 0.2,
                    "powered": chance.random() > 0.1,
                }
                for chain in FAULTY:
                    await session.put(f"/api/v1/chains/{chain['id']}/simulator", json=faults)
                    await session.put(
                        f"/api/v1/lights/{chain['id']}",
                        json={"on": chance.random() < 0.8, "transition": 0.3},
                    )
                await (await session.get("/metrics")).read()
                for datagram in (
                    packets.art_poll(),
                    packets.art_tod_request(0),
                    chance.randbytes(200),
                ):
                    noise.sendto(datagram, ("10.0.0.1", 6454))
                await asyncio.sleep(1.5)
                await links[0].close()  # The others are just dropped.
                counts["clients"] += len(links)


def lost_and_torn(log, sent, known):
    """Reads the slice's frames from the log, and empties it."""
    shown, torn = [[] for _ in range(LOAD.buses)], 0
    for bus, _, content in latched(log, 2 * LOAD.outputs):
        look = known.get((bus, content))
        torn += look is None and len(content) == 2 * LOAD.outputs and any(content)
        if look is not None and shown[bus][-1:] != [look]:
            shown[bus].append(look)
    os.truncate(log, 0)
    before = (sent[0][0] - 1) % LOOKS  # The last slice's last look may be latched again.
    return max(len(sent) - len(own) + (own[:1] == [before]) for own in shown), torn


def soak(folder, minutes):
    config, log = bridge_config(LOAD), folder / "wire"
    env = wiretap.tapped(
        log=log, dm634=" ".join(f"{bus}:{LOAD.chips}:{bus}" for bus in range(LOAD.buses))
    )
    lights = config["lights"] + [linear(own["id"], 32, chain=own["id"], dmx=None) for own in FAULTY]
    bridge = BridgeProcess(
        folder, config["chains"] + FAULTY, lights, env=env, discovery=True
    ).start()
    known = {
        (bus, BRIDGE.wire_bytes(slots)): look
        for look in range(LOOKS)
        for bus, slots in enumerate(LOAD.merged(look, 1))
    }
    sender, stop, counts, rows = Sender(LOAD), threading.Event(), {"clients": 0}, []
    visitors = threading.Thread(target=lambda: asyncio.run(come_and_go(bridge, stop, counts)))
    visitors.start()
    pid, began, lost, torn = bridge.process.pid, time.monotonic(), 0, 0
    print("| Minute | Frames | Lost | Torn | MB | Descriptors | Threads |\n" + "| --- " * 7 + "|")
    try:
        for minute in range(1, minutes + 1):
            descriptors = []
            while time.monotonic() < began + 60 * minute:
                sent = [frame for _ in range(SLICE_S * RATE_HZ) for frame in sender.play(1)]
                time.sleep(0.1)
                found = lost_and_torn(log, sent, known)
                lost, torn = lost + found[0], torn + found[1]
                descriptors.append(len(os.listdir(f"/proc/{pid}/fd")))
            rows.append(
                (
                    minute,
                    sender.sent,
                    lost,
                    torn,
                    round(resident_mb(pid), 1),
                    max(descriptors),
                    len(os.listdir(f"/proc/{pid}/task")),
                )
            )
            print(f"| {' | '.join(map(str, rows[-1]))} |", flush=True)
        assert visitors.is_alive() and "Traceback" not in bridge.log, bridge.log
        status = bridge.status()
    finally:
        stop.set()
        visitors.join()
        bridge.stop()
    print(
        f"\n{counts['clients']} clients, {status['events'][-1]['number']} fault events, "
        f"dropped: {status['dropped']}."
    )
    early, last = rows[len(rows) // 6], rows[-1]
    return lost == 0 and all(last[n] <= early[n] + slack for n, slack in ((4, 2), (5, 2), (6, 1)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    with tempfile.TemporaryDirectory(dir="/dev/shm") as name:
        sys.exit(not soak(Path(name), parser.parse_args().minutes))
