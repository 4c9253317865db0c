import json
import os
import pty
import signal
import socket
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

from tests.support import packets
from tests.support.commands import COMMANDS
from tests.support.network import ARTNET, udp
from tests.support.peers import running
from tests.support.process import BAR, ROOT, cli, command, eventually, linear, running_demo


@pytest.mark.parametrize("name", ["check", "run", "doctor", "export"])
def test_a_wrong_file_gets_its_lines_and_exit_2(tmp_path, name):
    (tmp_path / "rig.yaml").write_text(
        "name: x\nchains:\n  - {id: a, chip: dm9, spi: simulated}\napi: {prot: 1}\n"
    )
    result = cli(name, "rig.yaml", cwd=tmp_path)
    assert result.returncode == 2
    assert [line[:11] for line in result.stderr.splitlines()] == ["rig.yaml:3:", "rig.yaml:4:"]


def test_a_missing_file_is_named(tmp_path):
    result = cli("check", "gone.yaml", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (
        2,
        "gone.yaml:1: cannot read the file: No such file or directory.\n",
    )


def test_check_prints_the_patch_currents_and_refresh_rate(make_bridge):
    chain = BAR | {"chip": "dm164", "count": 30, "pwm_clock": "4 MHz", "rext_ohms": 3900}
    file = make_bridge([chain], [linear("wash", 200, type="rgb")]).file
    result = cli("check", file)
    assert all(text in result.stdout for text in ("61 Hz", "20.2 mA", "0 to 599", "1/1 to 2/90"))
    assert result.returncode == 0 and "warning: the light will flicker" in result.stderr
    resolved = json.loads(cli("check", file, "--json").stdout)
    assert (resolved["lights"][0]["outputs"], resolved["api"]["port"]) == (list(range(600)), 8163)


@pytest.mark.parametrize(
    ("kind", "port"),
    [(socket.SOCK_DGRAM, 6454), (socket.SOCK_DGRAM, 5568), (socket.SOCK_STREAM, 8163)],
)
def test_a_taken_port_gets_its_cause_and_remedy(make_bridge, kind, port):
    bridge = make_bridge()
    with socket.socket(socket.AF_INET, kind) as other:
        other.bind(("0.0.0.0", port))
        for result in (bridge.cli("run", bridge.file), bridge.cli("doctor", bridge.file)):
            said = result.stdout + result.stderr
            assert result.returncode == 1 and f"port {port}" in said and "set another" in said
            assert "Traceback" not in said


def test_the_demo_moves_stays_on_loopback_and_gives_way_to_a_console(tmp_path):
    with running_demo(tmp_path) as (output, _), udp() as console:

        def wash():
            return [line for line in output.read_text().splitlines() if line.startswith("Wash")]

        eventually(lambda: len(set(wash())) > 1)
        listening = subprocess.check_output(["ss", "-Hltun"], text=True).split()[4::6]
        demos = set(listening) - {f"0.0.0.0:{console.getsockname()[1]}"}
        assert demos >= {f"127.0.0.1:{port}" for port in (5568, 6454, 8163)}
        assert all(address.startswith("127.0.0.1:") for address in demos)
        console.sendto(packets.art_dmx(0, [255] * 48), ("127.0.0.1", 6454))
        eventually(lambda: wash()[-1].split()[2:], ["█" * 48, "console"])


@pytest.mark.parametrize("chip", ["dm163", "dm164", "dm633", "dm634"])
def test_init_writes_a_file_that_checks_clean_and_keeps_one_that_exists(tmp_path, chip):
    arguments = ("init", "--chip", chip.upper(), "--count", 2, "--name", 'No: "1"', "--latch", 24)
    assert cli(*arguments, cwd=tmp_path).returncode == 0
    resolved = json.loads(cli("check", "bridge.yaml", "--json", cwd=tmp_path).stdout)
    assert (resolved["name"], resolved["chains"][0]["count"], resolved["warnings"]) == (
        'No: "1"',
        2,
        [],
    )
    assert "--force" in cli("init", cwd=tmp_path).stderr


def test_init_asks_on_a_terminal(tmp_path):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"Booth\ndm633\n\nsimulated\n" + b"\n" * 5)
    assert "The chip" in cli("init", cwd=tmp_path, stdin=terminal).stdout
    assert yaml.safe_load((tmp_path / "bridge.yaml").read_text())["chains"][0]["chip"] == "dm633"
    os.close(keyboard)
    os.close(terminal)


def test_status_monitor_identify_selftest_and_send_find_the_running_bridge(start_bridge):
    bridge = start_bridge([BAR], [linear("wash", 2, type="rgb")], on_loss={"hold_s": "forever"})
    bridge.simulate(short=[4])
    result = bridge.cli("selftest")
    assert (result.returncode, result.stdout) == (
        1,
        "bar: output 4 (OUT4 of chip 0) is short: green of pixel 1 of wash\n",
    )
    assert json.loads(bridge.cli("status", "--json").stdout)["chains"]["bar"]["untested"] == 0
    assert bridge.cli("identify", "wash", "--seconds", 60).returncode == 0
    eventually(lambda: bridge.levels()[0], 32767)
    bridge.light("wash", flash=0)
    for protocol, words, levels in (
        ("sacn", ["1", "2"], [257, 514, 0]),
        ("artnet", ["2-3=100%"], [0, 65535, 65535]),
    ):
        assert cli("send", *words, "--protocol", protocol, "--seconds", 0.1).returncode == 0
        eventually(lambda: bridge.levels()[:3], levels)
    assert bridge.cli("monitor", "-u", 1, "--count", 1).stdout.splitlines()[1].split()[:4] == [
        "1",
        "0",
        "255",
        "255",
    ]
    with running([command(), "send", "--pattern", "chase", "--slots", "3", "-u", "9"]):
        eventually(lambda: "sACN universe 9, which is not patched" in bridge.cli("status").stdout)
    assert "no light" in bridge.cli("identify", "nope").stderr
    bridge.stop()
    assert "No bridge answers" in bridge.cli("status").stderr


def test_import_gives_lights_that_check(tmp_path):
    (tmp_path / "patch.csv").write_text(
        "Name;Type;Address\nno;RGB;2/17\nKüche;dimmer;1\n", "utf-16"
    )
    lights = cli("import", tmp_path / "patch.csv").stdout
    (tmp_path / "rig.yaml").write_text(f"chains: [{json.dumps(BAR)}]\n{lights}")
    found = json.loads(cli("check", tmp_path / "rig.yaml", "--json").stdout)["lights"]
    assert [(light["name"], light["outputs"], light["dmx"]["universe"]) for light in found] == [
        ("no", [0, 1, 2], 2),
        ("Küche", [3], 1),
    ]


@pytest.mark.peer
def test_the_systemd_unit_verifies_and_does_not_run_as_root(make_bridge, tmp_path):
    for options, account in (((), "DynamicUser=yes"), (("--user", "pi"), "User=pi")):
        env = os.environ | {"SUDO_USER": "root"}
        (unit := tmp_path / "dm16x-bridge.service").write_text(
            cli("systemd", make_bridge().file, *options, env=env).stdout
        )
        verified = subprocess.run(
            ["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False
        )
        assert (verified.returncode, verified.stderr, account in unit.read_text()) == (0, "", True)


def test_systemd_hears_of_readiness_and_the_watchdog(make_bridge, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("sd") / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(path)
        manager.settimeout(60)
        bridge = make_bridge(env=os.environ | {"NOTIFY_SOCKET": path})
        bridge.launch()
        assert manager.recv(100) == b"READY=1" and bridge.status()
        assert [manager.recv(100) for _ in range(2)] == [b"WATCHDOG=1"] * 2


def test_the_json_schema_takes_every_example_and_refuses_a_wrong_key():
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").stdout))
    validator.check_schema(validator.schema)
    for file in (*(ROOT / "examples").glob("*.yaml"), ROOT / "tests/samples/v1/bridge.yaml"):
        validator.validate(yaml.safe_load(file.read_text()))
    assert not validator.is_valid({"chains": [BAR | {"cuont": 1}]})
    assert validator.is_valid({"chains": [BAR | {"chip": "DM634"}], "artnet": False})


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example(name):
    assert f"dm16x-bridge {name}" in COMMANDS[name].epilog


def test_the_library_example_follows_python_artnet(make_bridge, tmp_path, console):
    file = make_bridge([BAR]).file
    with (
        (output := tmp_path / "out").open("w") as log,
        running(
            [sys.executable, "-u", ROOT / "examples/from_python_artnet.py", file, "bar"], stdout=log
        ),
    ):
        eventually(
            lambda: "[65535, 257, 0," in output.read_text(),
            meanwhile=lambda: console.sendto(packets.art_dmx(0, [255, 1]), ARTNET),
        )


def test_the_demo_plays_sacn_and_the_other_commands_find_it(tmp_path):
    with running_demo(tmp_path) as (_, link):
        sources = json.loads(cli("status", "--json").stdout)["universes"]["1"]["sources"]
        assert [(source["protocol"], source["name"]) for source in sources] == [
            ("sacn", "Demo console")
        ]
        assert link.endswith(cli("token").stdout.strip())


def test_ctrl_c_while_the_libraries_load_prints_no_traceback(make_bridge):
    bridge = make_bridge()
    bridge.launch()
    maps = Path(f"/proc/{bridge.process.pid}/maps")
    eventually(lambda: "numpy" in maps.read_text())
    assert bridge.stop(signal.SIGINT) in (0, 1, -signal.SIGINT) and "Traceback" not in bridge.log


def test_import_shows_its_change_and_makes_it_only_when_told(make_bridge, tmp_path):
    file, patch = make_bridge().file, tmp_path / "patch.csv"
    patch.write_text("Name,Type,Address\nCove,Acme Batten,1/9\n")
    before, arguments = file.read_text(), ("import", patch, "--into", file)
    assert "Left out" in cli(*arguments).stderr
    arguments += "--type", "Acme Batten=rgb x2"
    assert "id: cove" in cli(*arguments).stdout and file.read_text() == before
    assert cli(*arguments, "--yes").returncode == 0 and "id: cove" in file.read_text()
