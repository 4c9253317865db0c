"""Runs 64 universes, with faults injected and clients coming and going."""

import argparse
import asyncio
import multiprocessing
import os
import random
import sys
import time
from collections import Counter

import aiohttp

from benchmarks.measure import resident_mb
from tests.support import packets
from tests.support.network import ARTNET, udp
from tests.support.process import TOKEN, linear
from tests.support.show import COUNTS, meanwhile, print_row, running_show

SLICE_S = 10
FAULTY = [{"id": chip, "chip": chip, "count": 2, "spi": "simulated"} for chip in ("dm164", "dm634")]
SLACK = {"MB": 2, "Descriptors": 2, "Threads": 1}


async def come_and_go(url, clients):
    """The stand-in's chips are always healthy, so the faults go to two simulated chains."""
    chance, headers = random.Random(0), {"Authorization": f"Bearer {TOKEN}"}
    with udp() as noise:
        while True:
            async with aiohttp.ClientSession(url, headers=headers, raise_for_status=True) as client:
                links = [await client.ws_connect("/api/v1/ws") for _ in range(3)]
                await links[0].receive_json()
                faults = {
                    "open": chance.sample(range(32), chance.randrange(3)),
                    "temperature_c": {"0": chance.choice([25, 25, 140])},
                    "cut": chance.random() < 0.2,
                    "powered": chance.random() > 0.1,
                }
                for chain in FAULTY:
                    command = {"on": chance.random() < 0.8, "transition": 0.3}
                    await client.put(f"/api/v1/chains/{chain['id']}/simulator", json=faults)
                    await client.put(f"/api/v1/lights/{chain['id']}", json=command)
                await (await client.get("/metrics")).read()
                requests = packets.art_poll(), packets.art_tod_request(0), chance.randbytes(200)
                for datagram in requests:
                    noise.sendto(datagram, ARTNET)
                await asyncio.sleep(1.5)
                await links[0].close()  # The others are just dropped.
                clients.value += len(links)


def play_minutes(show, minutes):
    counts, pid, began = Counter(), show.bridge.process.pid, time.monotonic()
    for minute in range(1, minutes + 1):
        descriptors = []
        while time.monotonic() < began + 60 * minute:
            counts += show.play(SLICE_S)[0]
            descriptors.append(len(os.listdir(f"/proc/{pid}/fd")))
        yield {
            "Minute": minute,
            **{kind: counts[kind] for kind in COUNTS},
            "MB": round(resident_mb(pid), 1),
            "Descriptors": max(descriptors),
            "Threads": len(os.listdir(f"/proc/{pid}/task")),
        }


def soak(minutes):
    lights = [linear(chain["id"], 32, chain=chain["id"], dmx=None) for chain in FAULTY]
    clients, rows = multiprocessing.Value("i"), []
    with (
        running_show(FAULTY, lights) as show,
        meanwhile(lambda: asyncio.run(come_and_go(show.bridge.url, clients))),
    ):
        for row in play_minutes(show, minutes):
            print_row(row, first=not rows)
            rows.append(row)
        status = show.bridge.status()
    events, early, last = status["events"][-1]["number"], rows[len(rows) // 6], rows[-1]
    print(f"\n{clients.value} clients, {events} fault events, dropped: {status['dropped']}.")
    flat = all(last[key] <= early[key] + slack for key, slack in SLACK.items())
    return flat and not (last["Lost"] or last["Torn"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=30)
    sys.exit(not soak(parser.parse_args().minutes))
