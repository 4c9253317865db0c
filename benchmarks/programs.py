"""The programs under test: how each is started, and what each has to put on the wire."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import wire_log
from benchmarks.load import Load, Slots
from tests.support import peers
from tests.support.process import TOKEN, WITHOUT_PRIORITY, command, eventually
from tests.wiretap import wiretap

Launch = Callable[..., "subprocess.Popen[bytes]"]
CORES = sorted(os.sched_getaffinity(0))  # The first is the sender's, as if it were another machine.


@dataclass(frozen=True)
class Program:
    name: str
    start: Callable[[Load, Path, Launch], "subprocess.Popen[bytes]"]
    wire_bytes: Callable[[Load, Slots], bytes]  # What a bus's slots have to become.
    frames: Callable[[Path, int], Iterator[wire_log.Shown]]


def launcher(
    load: Load,
    folder: Path,
    *,
    all_cores: bool = False,
    real_time: bool = False,
    privileged: bool = True,
) -> Launch:
    prefix = [] if privileged else WITHOUT_PRIORITY

    def launch(arguments: list[str], *, chips: bool = True) -> "subprocess.Popen[bytes]":
        chains = " ".join(f"{bus}:{load.chips}:{bus}" for bus in range(load.buses) if chips)
        env = wiretap.tapped(
            log=folder / "wire", dm634=chains, **({"real_time": 1} if real_time else {})
        )
        cores = ",".join(map(str, CORES if all_cores else CORES[1:] or CORES))
        with (folder / "log").open("w") as log:
            return subprocess.Popen(
                ["taskset", "-c", cores, *prefix, *arguments], env=env, stdout=log, stderr=log
            )

    return launch


def _start_ola(load: Load, folder: Path, launch: Launch) -> "subprocess.Popen[bytes]":
    settings: dict[str, object] = {
        "backend": "software",
        "ports": load.per_bus,
        "sync-port": load.per_bus - 1,
    }
    settings |= {"spi-speed": load.speed_hz} | {
        f"{port}-pixel-count": 170 for port in range(load.per_bus)
    }
    spi = [
        f"spidev{bus}.0-{key} = {settings[key]}" for bus in range(load.buses) for key in settings
    ]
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
    curves = ("cie", "square") if load.deep else ("cie",)
    light: dict[str, object] = {"type": "rgb", "count": load.outputs // 3 // len(curves)}
    if load.dressed:  # Full white would pass the budget, so each frame has to be added up.
        chain |= {"rext_ohms": 2200, "current_ma": 15, "power": {"budget_ma": 8 * load.outputs}}
        light |= {"outputs": [2, 1, 0]}
    if load.balanced:
        light |= {"white_balance": _BALANCE}
    config = {
        "api": {"token": TOKEN},
        **({"ddp": True} if load.protocol == "ddp" else {}),
        "chains": [
            chain | {"id": f"bus{n}", "spi": f"/dev/spidev{n}.0", "pins": {"latch": n}}
            for n in range(load.buses)
        ],
        "lights": [
            light
            | {"id": f"strip{n}" + "b" * half, "chain": f"bus{n}", "curve": curve}
            | {
                "dmx": {
                    "universe": 1 + n * load.per_bus + half * load.per_bus // 2,
                    "bits": 16 if load.deep else 8,
                }
            }
            for n in range(load.buses)
            for half, curve in enumerate(curves)
        ],
    }
    if load.shaped:
        config["lights"] = [
            light for bus in range(load.buses) for light in _shaped_lights(load, bus)
        ]
    return config


def _shaped_lights(load: Load, bus: int) -> list[dict[str, object]]:
    """A light of 170 pixels in each universe. They take the three kinds of mode in turn."""
    shape = {
        "chain": f"bus{bus}",
        "type": "rgb",
        "count": 170,
        "order": "grb",
        "grid": {"width": 17},
    }
    return [
        shape
        | {"id": f"panel{bus}-{n}"}
        | {"dmx": {"universe": 1 + bus * load.per_bus + n} | _SHAPES[n % len(_SHAPES)]}
        for n in range(load.per_bus)
    ]


def _shaped_bytes(slots: Slots) -> bytes:
    panels = []
    for n, words in enumerate(
        np.maximum(np.floor(_cie(slots / 255) * 65535 + 0.5), slots > 0).reshape(-1, 510)
    ):
        shape = _SHAPES[n % len(_SHAPES)]
        size = 170 if shape.get("mode") else shape.get("group", 1)
        master, colors = (words[0], words[1:508]) if shape.get("master") else (65535, words)
        products = colors.reshape(-1, 3).repeat(size, axis=0)[:170] * master
        panels.append(np.maximum(np.floor(products / 65535 + 0.5), products > 0)[:, [1, 0, 2]])
    return np.concatenate(panels).ravel()[::-1].astype(">u2").tobytes()


def _cie(levels: np.ndarray) -> np.ndarray:
    return np.where(levels > 0.08, ((100 * levels + 16) / 116) ** 3, levels * 2700 / 24389)


def start_bridge(
    program: str, config: dict[str, object], folder: Path, launch: Launch
) -> "subprocess.Popen[bytes]":
    (folder / "bridge.yaml").write_text(json.dumps(config))
    process = launch([program, "run", str(folder / "bridge.yaml"), "--state-dir", str(folder)])
    eventually(lambda: "for the API" in (folder / "log").read_text(), seconds=60)
    time.sleep(1)  # mDNS announces it.
    return process


def _bridge_bytes(load: Load, slots: Slots) -> bytes:
    levels = slots.view(">u2") / 65535 if load.deep else slots / 255
    shares = _cie(levels)
    if load.shaped:
        return _shaped_bytes(slots)
    if load.deep:
        shares[len(levels) // 2 :] = levels[len(levels) // 2 :] ** 2
    pixels = np.maximum(np.floor(shares * 65535 + 0.5), levels > 0).reshape(-1, 3)
    if load.balanced:
        pixels = np.maximum(np.floor(pixels * _BALANCE + 0.5), pixels > 0)
    return (pixels[:, ::-1] if load.dressed else pixels).ravel()[::-1].astype(">u2").tobytes()


def _script_bytes(_: Load, slots: Slots) -> bytes:
    return np.floor((slots[::-1] / 255) ** 2.2 * 65535 + 0.5).astype(">u2").tobytes()


def bridge(name: str, program: str) -> Program:
    """`program` is the dm16x-bridge command of one install."""
    return Program(
        name,
        lambda load, *rest: start_bridge(program, bridge_config(load), *rest),
        _bridge_bytes,
        lambda log, length: wire_log.without_latch_checks(wire_log.latched(log, length)),
    )


_SHAPES = [{"master": True, "group": 2}, {"master": True, "mode": "single"}, {}]
_BALANCE = [1, 0.9, 0.8]
OLA = Program("OLA", _start_ola, lambda _, slots: slots.tobytes(), wire_log.transferred)
SCRIPT = Program("script", _start_script, _script_bytes, wire_log.latched)
BRIDGE = bridge("bridge", command())
