"""The three programs: how each is started, and what each has to put on the wire."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.load import Load, Slots
from tests.support import peers
from tests.support.process import TOKEN, command, eventually
from tests.wiretap import wiretap

Launch = Callable[..., "subprocess.Popen[bytes]"]
CORES = sorted(os.sched_getaffinity(0))  # The first is the sender's, as if it were another machine.


@dataclass(frozen=True)
class Program:
    name: str
    start: Callable[[Load, Path, Launch], "subprocess.Popen[bytes]"]
    wire_bytes: Callable[[Slots], bytes]  # What a bus's slots have to become.
    latches: bool = True


def launcher(
    load: Load, folder: Path, *, all_cores: bool = False, real_time: bool = False
) -> Launch:
    def launch(arguments: list[str], *, chips: bool = True) -> "subprocess.Popen[bytes]":
        chains = " ".join(f"{bus}:{load.chips}:{bus}" for bus in range(load.buses) if chips)
        env = wiretap.tapped(
            log=folder / "wire", dm634=chains, **({"real_time": 1} if real_time else {})
        )
        cores = ",".join(map(str, CORES if all_cores else CORES[1:] or CORES))
        with (folder / "log").open("w") as log:
            return subprocess.Popen(
                ["taskset", "-c", cores, *arguments], env=env, stdout=log, stderr=log
            )

    return launch


def _start_ola(load: Load, folder: Path, launch: Launch) -> "subprocess.Popen[bytes]":
    own: dict[str, object] = {
        "backend": "software",
        "ports": load.per_bus,
        "sync-port": load.per_bus - 1,
    }
    own |= {"spi-speed": load.speed_hz} | {
        f"{port}-pixel-count": 170 for port in range(load.per_bus)
    }
    spi = [f"spidev{bus}.0-{key} = {own[key]}" for bus in range(load.buses) for key in own]
    spi += [f"device_prefix = spidev{bus}.0" for bus in range(load.buses)]
    # OLA joins every universe's group on one socket.
    Path("/proc/sys/net/ipv4/igmp_max_memberships").write_text("1000")
    sacn = f"input_ports = {load.universes}\noutput_ports = 0"
    process = launch(peers.ola_command(folder, e131=sacn, spi="\n".join(spi)), chips=False)
    receiver = peers.ola_device("E1.31")
    listing = eventually(
        lambda: (found := peers.run("ola_dev_info")).count("SPI Device") >= load.buses and found
    )
    for universe in range(1, load.universes + 1):
        bus, port = divmod(universe - 1, load.per_bus)
        (output,) = re.findall(rf"Device (\d+): SPI Device\n.* spidev{bus}\.0", listing)
        peers.run(f"ola_patch -i -d {receiver} -p {universe - 1} -u {universe}")
        peers.run(f"ola_patch -d {output} -p {port} -u {universe}")
    return process


def _start_script(load: Load, _: Path, launch: Launch) -> "subprocess.Popen[bytes]":
    script = str(Path(__file__).with_name("plain_script.py"))
    process = launch([sys.executable, script, str(load.buses), str(load.per_bus)])
    time.sleep(1)
    return process


def bridge_config(load: Load) -> dict[str, object]:
    chain = {"chip": "dm634", "count": load.chips, "speed_hz": load.speed_hz, "readback": True}
    light = {"type": "rgb", "count": load.outputs // 3, "curve": "cie"}
    buses = range(load.buses)
    return {
        "api": {"token": TOKEN},
        "chains": [
            chain | {"id": f"bus{n}", "spi": f"/dev/spidev{n}.0", "pins": {"latch": n}}
            for n in buses
        ],
        "lights": [
            light
            | {"id": f"strip{n}", "chain": f"bus{n}", "dmx": {"universe": 1 + n * load.per_bus}}
            for n in buses
        ],
    }


def start_bridge(
    config: dict[str, object], folder: Path, launch: Launch
) -> "subprocess.Popen[bytes]":
    (folder / "bridge.yaml").write_text(json.dumps(config))
    process = launch([command(), "run", str(folder / "bridge.yaml"), "--state-dir", str(folder)])
    eventually(lambda: "for the API" in (folder / "log").read_text(), seconds=60)
    time.sleep(1)  # mDNS announces it.
    return process


def _dm634(shares: list[float]) -> Callable[[Slots], bytes]:
    words = np.array([int(share * 65535 + 0.5) for share in shares], ">u2")
    return lambda slots: words[slots[::-1]].tobytes()


_LEVELS = [value / 255 for value in range(256)]
_CIE = [((100 * n + 16) / 116) ** 3 if n > 0.08 else n * 2700 / 24389 for n in _LEVELS]
OLA = Program("OLA", _start_ola, lambda slots: slots.tobytes(), latches=False)
SCRIPT = Program("script", _start_script, _dm634([level**2.2 for level in _LEVELS]))
BRIDGE = Program(
    "bridge", lambda load, *rest: start_bridge(bridge_config(load), *rest), _dm634(_CIE)
)
