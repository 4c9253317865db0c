"""Sends 64 universes at ten times their rate, among made-up sources, polls and RDM requests."""

import argparse
import signal
import tempfile
import threading
import time
from pathlib import Path

from benchmarks.load import RATE_HZ, Load, Sender
from benchmarks.measure import resident_mb
from benchmarks.programs import BRIDGE, bridge_config
from tests.support import packets
from tests.support.network import ARTNET, SACN, udp
from tests.support.process import BridgeProcess, eventually
from tests.wiretap import wiretap

LOAD = Load(8, 8)
SETTLING_S = 5  # Memory has to stay flat from then on.


def make_noise(stop, counts):
    with udp() as noisy:
        noisy.sendto(packets.art_tod_request(0), ARTNET)
        (uid,) = packets.read_uids(noisy.recv(1000))
        made_up = bytearray(packets.sacn_data(1, [255] * 512, priority=200))
        while not stop.wait(0.001):
            counts["sources"] += 1
            made_up[22:26], made_up[114] = counts["sources"].to_bytes(4), counts["sources"] % 64 + 1
            noisy.sendto(made_up, SACN)
            noisy.sendto(packets.art_poll(), ARTNET)
            noisy.sendto(packets.art_rdm(0, uid, 0x20, 0x60), ARTNET)


def flood(bridge, seconds):
    sender, stop, counts = Sender(LOAD), threading.Event(), {"sources": 0}
    sender.play(RATE_HZ)
    noise = threading.Thread(target=make_noise, args=(stop, counts))
    noise.start()
    memory, slowest_s, log, began = [], 0.0, bridge.log, time.monotonic()
    try:
        for _ in range(seconds):
            look, *_ = sender.play(10 * RATE_HZ, 10 * RATE_HZ)[-1]
            asked = time.monotonic()
            status = bridge.status()
            slowest_s = max(slowest_s, time.monotonic() - asked)
            memory.append(resident_mb(bridge.process.pid))
            for universe in status["universes"].values():
                assert [source["name"] for source in universe["sources"] if source["winning"]] == [
                    "Desk 0"
                ]
    finally:
        stop.set()
        noise.join()
    rate = seconds * 10 * RATE_HZ * LOAD.universes / (time.monotonic() - began)
    settled = memory[SETTLING_S - 1]
    wanted = BRIDGE.wire_bytes(LOAD, LOAD.merged(look, 1)[0])
    eventually(
        lambda: b"".join(word.to_bytes(2) for word in reversed(bridge.levels("bus0"))), wanted
    )
    print(
        f"{rate:.0f} data packets a second,"
        f" and {counts['sources']} made-up sources, polls and requests."
    )
    print(
        f"Memory went from {settled:.1f} to {memory[-1]:.1f} MB."
        f" The slowest status took {slowest_s:.2f} s."
    )
    print(f"Dropped: {status['dropped']}")
    assert memory[-1] < settled + 5 and bridge.log == log


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=30)
    seconds = parser.parse_args().seconds
    if seconds <= SETTLING_S:
        parser.error(f"--seconds must be more than {SETTLING_S}.")
    chains = " ".join(f"{bus}:{LOAD.chips}:{bus}" for bus in range(LOAD.buses))
    with tempfile.TemporaryDirectory() as name:
        running = BridgeProcess(Path(name), env=wiretap.tapped(dm634=chains), **bridge_config(LOAD))
        try:
            flood(running.start(), seconds)
        finally:
            running.stop(signal.SIGKILL)
