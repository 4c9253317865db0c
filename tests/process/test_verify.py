"""Runs the verify command on the real back end, and answers through its standard input."""

import json
import signal
import subprocess

import pytest

from dm16x_bridge.config.load import load_config
from dm16x_bridge.hardware.simulator.dm63x import SimulatedDm634
from tests.support.process import cli, command, eventually

FILE = """\
# My first chain.
chains:
  - id: bar   # On the bench.
    chip: dm634
    count: 2
    spi: /dev/spidev0.0
    pins: {latch: 25}
    readback: true
    on_stop: hold
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "bridge.yaml").write_text(FILE)
    return tmp_path / "bridge.yaml"


@pytest.mark.parametrize("model", ["spi0", "pi5"])
def test_answers_correct_the_file_and_keep_its_comments(boards, file, model):
    boards.act_as(model)
    board = boards.add(0, SimulatedDm634(2), {"latch": 25})
    board.mirrored = True
    board.trims_reversed = True
    board.open.flat[7] = True
    order = ["pin 20", "", "OUT15", "back", "15", "out 0"]
    trims = ["farther", "nearer"]
    tools = ["skip", "skip"]
    write = ["", "yes"]
    typed = "\n".join(order + trims + tools + write) + "\n"
    result = cli("verify", file, env=boards.env, stdin=None, input=typed)
    assert result.returncode == 0
    assert '"pin 20" is no answer' in result.stderr
    assert result.stderr.count("Type an answer.") == 2
    assert "nearer (The one nearer to the Pi)" in result.stderr
    for line in (
        "corrected The order of the outputs",
        "confirmed The open bits",
        "untested  The heat",
    ):
        assert line in result.stdout
    assert file.read_text() == FILE + "    mirrored: true\n    trims_reversed: true\n"
    assert file.with_name("bridge.yaml.previous").read_text() == FILE
    assert load_config(file).chains["bar"].settings.mirrored
    assert not any(boards.levels())


def test_with_nobody_there_it_checks_what_readback_can_and_writes_nothing(boards, file):
    boards.add(0, SimulatedDm634(3), {"latch": 25})
    found = json.loads(cli("verify", file, "--json", env=boards.env).stdout)["bar"]
    results = {key: verdict["result"] for key, verdict in found["assumptions"].items()}
    assert (results["link"], results["speed"], results["order"]) == (
        "corrected",
        "confirmed",
        "untested",
    )
    assert found["corrections"] == {"count": 3}
    assert file.read_text() == FILE


def test_enter_confirms_nothing(boards, file):
    boards.add(0, SimulatedDm634(2), {"latch": 25})
    result = cli("verify", file, env=boards.env, stdin=None, input="\n" * 30)
    assert "untested  The order of the outputs" in result.stdout
    assert file.read_text() == FILE
    assert result.stderr.count("The input has ended") == 1


def test_a_bus_that_does_not_open_gives_its_cause_and_no_chip_report(boards, file):
    file.write_text(FILE.replace("spidev0.0", "spidev99.0"))
    result = cli("verify", file, "--auto", env=boards.env)
    assert result.returncode == 1
    assert "chip report" not in result.stderr
    assert result.stdout.startswith("Chain bar was not checked.")
    assert "spidev99.0" in result.stdout


def test_it_adds_lights_when_asked_to(boards, file):
    boards.add(0, SimulatedDm634(2), {"latch": 25}).open.flat[6:] = True
    typed = "0 5 green red blue green red green blue".replace(" ", "\n") + "\n"
    options = {"env": boards.env, "stdin": None, "input": typed}
    result = cli("verify", file, "--add-lights", "Cove", "--write", **options)
    assert "Adds a light of 2 RGB pixels" in result.stderr
    assert load_config(file).lights["cove"].outputs == (1, 0, 2, 4, 3, 5)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_chips_dark(boards, file, how):
    boards.add(0, SimulatedDm634(2), {"latch": 25})
    with subprocess.Popen(
        [command(), "verify", file], env=boards.env, stdin=subprocess.PIPE
    ) as run:
        eventually(lambda: boards.levels()[0], 65535, 60)
        run.send_signal(how)
        assert run.wait(20) != 0
    assert not any(boards.levels())


def test_doctor_fails_a_full_disk(tmp_path, file):
    full = f'mount -t tmpfs -o size=16k none {tmp_path}/disk && exec "$@"'
    (tmp_path / "disk").mkdir()
    prefix = ["unshare", "--mount", "sh", "-c", full, "-"]
    result = cli("doctor", file, "--state-dir", tmp_path / "disk" / "state", prefix=prefix)
    assert "cannot be written: No space left on device" in result.stdout
