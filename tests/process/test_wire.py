"""The real spidev and gpiod modules, on a stand-in for the kernel."""

import errno
import json
import subprocess
import threading
from itertools import pairwise

import pytest
import sacn

from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm633, SimulatedDm634
from dm16x_bridge.hardware.simulator.dm163 import SimulatedDm163
from dm16x_bridge.hardware.simulator.dm164 import SimulatedDm164
from tests.support import packets
from tests.support.boards import without_mode_commands
from tests.support.network import ARTNET
from tests.support.process import cli, eventually, linear
from tests.wiretap import wiretap

BOARDS = {
    "dm163": SimulatedDm163,
    "dm164": SimulatedDm164,
    "dm633": SimulatedDm633,
    "dm634": SimulatedDm634,
}
PINS = {
    "dm163": {"latch": 25, "select": 24, "reset": 23, "enable": 22},
    "dm164": {"latch": 25, "select": 24, "enable": 22, "alarm": 27},
    "dm633": {"latch": 25},
    "dm634": {"latch": 25},
}


def wired(chip="dm634", **more):
    return {
        "id": "bar",
        "chip": chip,
        "spi": "/dev/spidev0.0",
        "pins": PINS[chip],
        "readback": True,
    } | more


@pytest.mark.parametrize("readback", [False, True])
@pytest.mark.parametrize("count", [3, 140])
def test_the_right_bytes_and_one_latch_pulse_for_each_frame(
    start_bridge, tmp_path, count, readback
):
    env = wiretap.tapped(log=tmp_path / "wire", dm634=f"0:{count}:25")
    chain = wired(count=count, readback=readback, speed_hz=12_000_000)
    bridge = start_bridge([chain], [linear("all", 16 * count)], env=env)
    values = [n * 7 % 251 for n in range(16 * count)]
    sender = sacn.sACNsender("10.0.0.1", bind_port=0)
    sender.start()
    try:
        for number, start in enumerate(range(0, len(values), 512), 1):
            sender.activate_output(number)
            sender[number].dmx_data = values[start : start + 512]
        eventually(bridge.levels, [257 * value for value in values])
        eventually(lambda: bridge.chain()["link"], "ok" if readback else "unknown")
        assert bridge.stop() == 0
    finally:
        sender.stop()
    claim, *events = wiretap.events((tmp_path / "wire").read_bytes())
    assert (claim.kind, claim.device, claim.value) == (wiretap.SET, 25, 0)
    last_of_the_start = max(n for n, event in enumerate(events) if len(event.data) == count)
    assert events[last_of_the_start].data == bytes([95 << 1]) * count
    latched, shifted, latch = [], b"", 0
    for event in events[last_of_the_start + 3 :]:
        if event.kind == wiretap.SPI:
            assert (event.mode, event.value, latch) == (0, 12_000_000, 0) and len(
                event.data
            ) <= 4096
            shifted += event.data
        else:
            assert event.value != latch
            if latch := event.value:
                assert len(shifted) in (32 * count, 32 * count + 4 * readback)
                latched, shifted = [*latched, shifted[-32 * count :]], b""
    assert bytes(byte for value in reversed(values) for byte in (value, value)) in latched
    assert latched[0] == latched[-1] == bytes(32 * count)


@pytest.mark.parametrize("chip", BOARDS)
@pytest.mark.parametrize("model", ["spi0", "spi1", "pi5", "bitbang"])
def test_each_chip_from_a_dark_start_through_a_fault_to_a_dark_stop(
    start_bridge, boards, chip, model
):
    spi = "bitbang" if model == "bitbang" else "/dev/spidev0.0"
    boards.act_as("pi5" if model == "bitbang" else model)
    pins = PINS[chip] | ({"clock": 11, "data_out": 10, "data_in": 9} if spi == "bitbang" else {})
    count = 1 if spi == "bitbang" else 180
    board = boards.add(0, BOARDS[chip](count), pins)
    bridge = start_bridge(
        [wired(chip, count=count, spi=spi, pins=pins)], [linear("a", 2, output=5)], env=boards.env
    )
    eventually(lambda: bridge.chain()["link"], "ok")
    top = bridge.chain()["top"]
    assert not any(map(any, without_mode_commands(boards.shown[0], top)))
    board.open.flat[6] = True
    bridge.light("a", on=True)
    eventually(lambda: boards.levels()[4:8], [0, top, top, 0])
    if chip != "dm163":
        eventually(
            lambda: [(f["output"], f["kind"], f["light"]) for f in bridge.chain()["faults"]],
            [(6, "open", "a")],
            60,
        )
    assert bridge.stop() == 0 and not any(boards.levels())


@pytest.mark.parametrize("spi", ["/dev/spidev0.0", "bitbang"])
def test_mode_commands_work_where_clock_polarity_waits_for_a_message(start_bridge, boards, spi):
    pins = PINS["dm633"] | ({"clock": 11, "data_out": 10, "data_in": 9} if spi == "bitbang" else {})
    board = boards.add(0, SimulatedDm633(2), pins)
    board.gck_hz, board.short.flat[17] = 8e6, True
    chain = wired(
        "dm633", count=2, spi=spi, pins=pins, global_brightness=[7, 120], pwm_clock="8 MHz"
    )
    bridge = start_bridge([chain], env=boards.env)
    bridge.light(on=True)
    eventually(lambda: bridge.chain()["link"], "ok")
    assert (board.external_clock, board.global_brightness) == (True, [7, 120])
    if spi != "bitbang":
        result = bridge.ask("POST", "chains/bar/selftest")
        assert [(fault["output"], fault["kind"]) for fault in result["faults"]] == [(17, "short")]
    eventually(boards.levels, [4095] * 32)
    assert board.global_brightness == [7, 120]
    assert bridge.stop() == 0 and not board.external_clock


def test_a_dm164_with_its_phase_pins_driven(start_bridge, boards):
    pins = PINS["dm164"] | {"dckph": 5, "doutph": 6, "iwave": 7}
    board = boards.add(0, SimulatedDm164(2), pins)
    chain = wired(
        "dm164", count=2, pins=pins, dckph="high", doutph="high", dot_correction=[1, 2, 3]
    )
    bridge = start_bridge([chain], env=boards.env)
    board.open.flat[40] = True
    eventually(lambda: bridge.chain()["link"], "ok")
    result = bridge.ask("POST", "chains/bar/selftest")
    assert ([fault["output"] for fault in result["faults"]], result["problem"]) == ([40], None)
    assert board.dot_correction == [1, 2, 3] * 16


@pytest.mark.parametrize("asked_by", ["api", "rdm"])
def test_a_crash_in_short_mode_is_undone_by_the_next_start(start_bridge, boards, console, asked_by):
    board = boards.add(0, SimulatedDm634(1), PINS["dm634"])
    bridge = start_bridge([wired()], env=boards.env)
    eventually(lambda: bridge.chain()["link"], "ok")
    boards.before = lambda _: board._control[0] & 1 and bridge.process.kill()
    if asked_by == "api":
        with pytest.raises(ConnectionError):
            bridge.ask("POST", "chains/bar/selftest")
    else:
        console.sendto(packets.art_tod_request(0), ARTNET)
        (uid,) = packets.read_uids(console.recv(1000))
        console.sendto(packets.art_rdm(0, uid, 0x30, 0x1020, b"\1"), ARTNET)
    bridge.process.wait(60)
    boards.before, board.open.flat[3] = lambda _: None, True
    bridge.start().light(on=True)
    eventually(lambda: [fault["kind"] for fault in bridge.chain()["faults"]], ["open"])


@pytest.mark.parametrize("trouble", ["spi fails", "gpio fails", "spi hangs", "device goes"])
def test_a_chain_in_trouble_says_so_and_heals_while_the_other_misses_no_frame(
    make_bridge, boards, trouble
):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    boards.add(1, SimulatedDm634(1), {"latch": 26})
    chains = [wired(), wired(id="other", spi="/dev/spidev1.0", pins={"latch": 26})]
    lights = [linear("a", 1, chain="bar"), linear("b", 1, chain="other")]
    private_dev = ["unshare", "--mount", "sh", "-c", 'exec "$@"', "-"]
    bridge = make_bridge(chains, lights, env=boards.env, prefix=private_dev).start()
    eventually(lambda: bridge.chain()["link"], "ok")
    healed = threading.Event()

    def misbehave(event):
        troubled = (wiretap.SET, 25) if trouble == "gpio fails" else (wiretap.SPI, 0)
        if (event.kind, event.device) == troubled and not healed.is_set():
            if trouble != "spi hangs":
                raise OSError(errno.ESHUTDOWN if trouble == "device goes" else errno.EIO, "")
            healed.wait(60)

    def in_its_dev(*command):
        subprocess.run(
            ["nsenter", "--mount", "--target", str(bridge.process.pid), *command], check=True
        )

    if trouble == "device goes":  # Devices on a nodev mount cannot be opened.
        in_its_dev("mount", "-o", "remount,bind,nodev", "/dev/spidev0.0")
    boards.before = misbehave
    eventually(lambda: bridge.chain()["link"], "broken")
    for step in range(1, 30):
        bridge.ask("PUT", "lights", {"lights": {name: {"brightness": step / 255} for name in "ab"}})
        eventually(lambda: boards.levels(1)[0], 257 * step)
    if trouble == "device goes":
        eventually(lambda: "/dev/spidev0.0" in bridge.chain()["problem"])
        in_its_dev("mount", "-o", "remount,bind,dev", "/dev/spidev0.0")
    assert bridge.chain()["problem"] and bridge.chain("other")["link"] == "ok"
    healed.set()
    eventually(lambda: (bridge.chain()["link"], boards.levels()[0]), ("ok", 257 * 29))


def test_one_failed_transfer_is_not_seen_in_the_light(start_bridge, boards):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = start_bridge([wired()], env=boards.env)
    bridge.light(on=True)
    eventually(boards.levels, [65535] * 16)
    failures, since = [errno.EIO], len(boards.shown[0])

    def fail_once(event):
        if event.kind == wiretap.SPI and failures:
            raise OSError(failures.pop(), "")

    boards.before = fail_once
    eventually(lambda: not failures and len(boards.shown[0]) > since + 10)
    assert {level for frame in boards.shown[0][since:] for level in frame} <= {65535, 65534}


def test_hold_carries_the_look_through_a_restart(start_bridge, boards):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = start_bridge([wired(on_stop="hold")], env=boards.env)
    bridge.light(on=True)
    eventually(boards.levels, [65535] * 16)
    since = len(boards.shown[0])
    bridge.stop()
    bridge.start()
    eventually(lambda: bridge.chain()["link"], "ok")
    assert {level for frame in boards.shown[0][since:] for level in frame} <= {65535, 65534}


@pytest.mark.parametrize(
    ("chain", "cause", "remedy"),
    [
        ({"spi": "/dev/spidev99.0"}, "/dev/spidev99.0 does not exist", "raspi-config"),
        ({"spi": "/dev/zero"}, "no working SPI device", "spi: simulated"),
        ({"gpio": "/dev/gpiochip9"}, "/dev/gpiochip9 does not exist", "gpiodetect"),
        ({"pins": {"latch": 500}}, "lines 0 to 127", "BCM"),
        ({"spi": "DENIED"}, "permission denied", "usermod -aG spi"),
    ],
)
def test_a_device_that_cannot_be_had_gets_its_cause_and_remedy(
    make_bridge, tmp_path, chain, cause, remedy
):
    (denied := tmp_path / "spidev").touch(0)
    chain = {key: str(denied) if value == "DENIED" else value for key, value in chain.items()}
    bridge = make_bridge(
        [wired(**chain)], env=wiretap.tapped(), prefix=["unshare", "--map-user=1000"]
    )
    problem = bridge.start().chain()["problem"]
    assert all(cause in text and remedy in text for text in (problem, bridge.log))


def test_the_rest_starts_without_a_missing_device_and_its_chain_joins_later(make_bridge, boards):
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    boards.add(1, SimulatedDm634(1), {"latch": 26})
    chains = [wired(), wired(id="other", spi="/dev/spidev1.0", pins={"latch": 26})]
    without = 'mount -o remount,bind,nodev /dev/spidev0.0 && exec "$@"'
    prefix = ["unshare", "--mount", "sh", "-c", without, "-"]
    bridge = make_bridge(chains, env=boards.env, prefix=prefix).start()
    bridge.ask("PUT", "lights", {"lights": {"bar": {"on": True}, "other": {"on": True}}})
    eventually(lambda: boards.levels(1)[1], 65535)
    assert bridge.chain()["link"] == "broken" and "/dev/spidev0.0" in bridge.chain()["problem"]
    assert bridge.request("POST", "chains/bar/selftest")[0] == 409
    bridge.write(chains=[chains[0] | {"global_brightness": 50}, chains[1]])
    bridge.ask("POST", "reload")
    mount = ["mount", "-o", "remount,bind,dev", "/dev/spidev0.0"]
    subprocess.run(["nsenter", "--mount", "--target", str(bridge.process.pid), *mount], check=True)
    eventually(lambda: (bridge.chain()["link"], boards.levels()[1]), ("ok", 65535))


def test_on_spi1_what_an_earlier_release_stored_keeps_no_chain_dark(make_bridge, boards):
    boards.act_as("spi1")
    boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = make_bridge([wired()], env=boards.env)
    bridge.state_dir.mkdir()
    stored = {"version": 1, "chains": {"bar": {"chip": "dm634", "modes_used": True}}}
    (bridge.state_dir / "state.json").write_text(json.dumps(stored))
    for _ in range(2):
        bridge.start().light(on=True)
        eventually(lambda: (bridge.chain()["link"], boards.levels()[1]), ("ok", 65535))
        assert bridge.ask("POST", "chains/bar/selftest")["passed"]
        assert bridge.chain()["detects"] == ["open", "heat"]
        assert bridge.stop() == 0
    result = cli("doctor", bridge.file, env=boards.env)
    assert result.returncode == 0 and "the current is not assured" in result.stdout


def test_on_a_pi_5_the_header_is_found_and_an_external_clock_is_refused(make_bridge, boards):
    boards.act_as("pi5")
    board = boards.add(0, SimulatedDm634(1), {"latch": 25})
    bridge = make_bridge([wired(global_brightness=7)], env=boards.env).start()
    eventually(lambda: (bridge.chain()["link"], board.global_brightness), ("ok", [7]))
    bridge.stop()
    for chain, said in (
        (wired(), "lines on /dev/gpiochip4 are free"),
        (wired(gpio="/dev/gpiochip0"), "not the GPIO chip of this Raspberry Pi's header"),
        (wired(pwm_clock="10 MHz"), '"pwm_clock: internal", or "spi: bitbang"'),
    ):
        bridge.write(chains=[chain])
        assert said in cli("doctor", bridge.file, env=boards.env).stdout


@pytest.mark.parametrize(
    ("chip", "pin", "high"),
    [("dm634", "latch", False), ("dm164", "select", True), ("dm164", "alarm", False)],
)
def test_doctor_names_a_wire(make_bridge, boards, chip, pin, high):
    boards.add(0, BOARDS[chip](1), PINS[chip]).stick(pin, high)
    result = cli("doctor", make_bridge([wired(chip)]).file, env=boards.env)
    assert result.returncode == 1 and f"Check the {pin} wire" in result.stdout


def test_a_second_bridge_on_the_bus_names_the_first(start_bridge, make_bridge):
    first = start_bridge([wired()], env=wiretap.tapped())
    elsewhere = {"api": {"port": 8164}, "artnet": False, "sacn": False}
    second = make_bridge([wired(pins={"latch": 5})], env=wiretap.tapped(), **elsewhere)
    second.launch()
    assert second.process.wait(60) == 1
    assert f"Another bridge (pid {first.process.pid}) is driving /dev/spidev0" in second.log


@pytest.mark.parametrize(
    ("chips", "code", "said"),
    [(3, 0, "has 3 chip"), (2, 1, "has 2 chips, but its count is 3"), (0, 1, "MISO")],
)
def test_doctor_measures_the_chain_and_latches_nothing_but_dark(
    make_bridge, tmp_path, chips, code, said
):
    env = wiretap.tapped(dm634=f"0:{chips}:25" if chips else "", log=tmp_path / "wire")
    result = cli("doctor", make_bridge([wired(count=3)]).file, env=env)
    assert (result.returncode, said in result.stdout, "buffer holds 4096" in result.stdout) == (
        code,
        True,
        True,
    )
    events = list(wiretap.events((tmp_path / "wire").read_bytes()))
    latched = [
        one.data[-96:] for one, two in pairwise(events) if two.kind == wiretap.SET and two.value
    ]
    assert not any(map(any, latched))
