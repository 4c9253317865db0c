"""Four bridges on four hosts share one rig, by sACN multicast and universe sync alone."""

import signal
import socket
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.wire_log import latched
from tests.support import packets
from tests.support.network import Host, ip, udp
from tests.support.process import WIRED, BridgeProcess, eventually, linear
from tests.wiretap import wiretap

SYNC = 7000
CHAIN = WIRED | {"pins": {"latch": 0}, "readback": True}


def play(folder, frames):
    """Returns, for each frame, when its sync packet left and when each bridge latched it."""
    with ExitStack() as stack:
        switch = Host()
        stack.callback(switch.close)
        stack.enter_context(switch.inside())
        ip(
            "link add switch type bridge mcast_snooping 0",
            "address add 10.0.0.100/24 dev switch",
            "link set switch up",
            "route add default dev switch",
        )
        console, syncs = stack.enter_context(udp()), {}
        console.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        for number in range(1, 5):
            host = Host()
            stack.callback(host.close)
            host.plug(f"port{number}", f"10.0.0.{number}/24")
            ip(f"link set port{number} master switch")
            env = wiretap.tapped(log=folder / f"wire{number}", dm634="0:1:0")
            bridge = BridgeProcess(
                folder / str(number), [CHAIN], [linear("a", 16, number)], env=env
            )
            stack.callback(bridge.stop, signal.SIGKILL)
            with host.inside():
                bridge.start()

        def frame(sequence, level):
            for number in range(1, 5):
                data = packets.sacn_data(
                    number, [level] * 16, sequence=sequence, sync_universe=SYNC
                )
                console.sendto(data, (f"239.255.0.{number}", 5568))
            sync = packets.sacn_sync(SYNC, sequence=sequence)
            time.sleep(0.01)
            syncs[level] = time.monotonic_ns()
            console.sendto(sync, ("239.255.27.88", 5568))
            time.sleep(0.013)

        def times(number):
            found = reversed(list(latched(folder / f"wire{number}", 32)))
            return {content[0]: ns for _, ns, content in found if content}

        # The bridges join the sync address's group when they hear of it.
        for sequence in range(44):
            frame(sequence, 0)
        for level in range(1, frames + 1):
            frame(43 + level, level)
        eventually(lambda: all(frames in times(number) for number in range(1, 5)))
        each = [times(number) for number in range(1, 5)]
    return [
        (syncs[level], [latches.get(level) for latches in each]) for level in range(1, frames + 1)
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        played = play(Path(name), 250)
    spreads = sorted(
        (max(times) - min(times)) / 1e6
        for sync, times in played
        if all(times) and min(times) > sync
    )
    print(f"All four latched {len(spreads)} of {len(played)} frames, each after its sync packet.")
    print(
        f"From the first latch to the last: median {statistics.median(spreads):.2f} ms, "
        f"most {spreads[-1]:.2f} ms."
    )
    sys.exit(len(spreads) < len(played))
