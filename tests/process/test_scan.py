"""A matrix's scan, with its real processes: the bridge, the guard and the scanner."""

import errno
import os
import signal
import threading
import time
from contextlib import suppress

import pytest

from dm16x_bridge.hardware.simulator.dm163 import SimulatedMatrix
from tests.support import packets
from tests.support.network import SACN
from tests.support.process import WIRED, cli, descendants, eventually, is_running, linear
from tests.wiretap import wiretap

ROWS = list(range(8))
PINS = {"latch": 25, "select": 24, "reset": 23, "enable": 22}
MATRIX = WIRED | {"chip": "dm163", "pins": PINS, "matrix": {"rows": ROWS, "refresh_hz": 30}}


class Scanned:
    def __init__(self, bridge, boards, board):
        self.bridge, self.boards, self.board = bridge, boards, board
        guard, scanner = descendants(bridge.process.pid)
        self.pids = {"bridge": bridge.process.pid, "guard": guard, "scanner": scanner}

    def strike(self, *blows):
        """Sends each "SIGNAL name name" at a moment when a row has just been turned on."""
        struck = threading.Event()

        def after(event):
            if self.board.rows_on() and event.device in ROWS and not struck.is_set():
                for name, *victims in map(str.split, blows):
                    for victim in victims:
                        os.kill(self.pids[victim], getattr(signal, name))
                struck.set()

        self.boards.after = after
        assert struck.wait(20)

    def is_scanning(self):
        before = self.board.latches
        time.sleep(0.2)
        return self.board.latches > before + len(ROWS)


@pytest.fixture
def scanned(start_bridge, boards):
    board = boards.add(0, SimulatedMatrix(1), PINS | {f"row{row}": row for row in ROWS})
    board.persistence_s = 60
    bridge = start_bridge([MATRIX], [linear("bar", 192)], env=boards.env)
    bridge.light(on=True)
    eventually(boards.levels, [255] * 192)
    running = Scanned(bridge, boards, board)
    yield running
    for pid in (running.pids["guard"], running.pids["scanner"]):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@pytest.mark.parametrize(
    "blows",
    [
        "SIGTERM bridge",
        "SIGKILL bridge",
        "SIGSEGV bridge",
        "SIGABRT bridge guard scanner",
        "SIGTERM bridge guard scanner",
        "SIGKILL bridge guard",
        "SIGKILL bridge scanner",
        "SIGSTOP scanner, SIGKILL bridge",
        "SIGSTOP guard, SIGKILL bridge",
        "SIGSTOP bridge, SIGKILL scanner",
        "SIGSTOP bridge, SIGKILL guard",
        "SIGSTOP bridge scanner",
    ],
)
def test_the_rows_go_off_however_the_bridge_ends_or_stands_still(scanned, blows):
    scanned.strike(*blows.split(","))
    eventually(lambda: not scanned.is_scanning() and not scanned.board.rows_on())
    if "SIGSTOP" not in blows:
        eventually(lambda: not any(map(is_running, scanned.pids.values())))


@pytest.mark.parametrize(
    "blows",
    [
        "SIGKILL scanner",
        "SIGKILL guard",
        "SIGKILL guard scanner",
        "SIGSTOP scanner",
        "SIGSTOP guard scanner",
        "SIGSTOP guard, SIGKILL scanner",
        "SIGSTOP scanner, SIGKILL guard",
    ],
)
def test_a_scan_that_dies_or_hangs_is_turned_off_reported_and_started_again(scanned, blows):
    restarts = threading.Event()
    scanned.boards.before = lambda event: (
        event.kind == wiretap.SPI and not is_running(scanned.pids["scanner"]) and restarts.wait(60)
    )
    scanned.strike(*blows.split(","))
    eventually(lambda: "scan" in scanned.bridge.chain().get("problem", ""))
    eventually(scanned.board.rows_on, [])
    restarts.set()
    scanned.bridge.light(brightness=0.2)
    eventually(
        lambda: (scanned.boards.levels(), scanned.bridge.chain()["link"]), ([51] * 192, "ok")
    )
    assert not any(is_running(scanned.pids[name]) for name in ("guard", "scanner"))


@pytest.mark.parametrize("blows", ["SIGSTOP bridge", "SIGHUP bridge guard scanner"])
def test_the_scan_goes_on_while_the_bridge_is_suspended_or_reloads(scanned, blows):
    scanned.strike(blows)
    for _ in range(5):
        eventually(scanned.is_scanning)
    assert os.getsid(scanned.pids["scanner"]) != os.getsid(scanned.pids["bridge"])  # For Ctrl-Z.
    os.kill(scanned.pids["bridge"], signal.SIGCONT)
    scanned.bridge.light(brightness=0.2)
    eventually(scanned.boards.levels, [51] * 192)
    assert is_running(scanned.pids["scanner"])


def test_the_units_last_command_turns_the_rows_off_after_all_three_were_killed(scanned):
    scanned.strike("SIGSTOP bridge guard scanner", "SIGKILL bridge guard scanner")
    eventually(lambda: not any(map(is_running, scanned.pids.values())))
    assert scanned.board.rows_on()
    unit = cli("systemd", scanned.bridge.file).stdout
    (line,) = [line for line in unit.splitlines() if line.startswith("ExecStopPost=-")]
    assert line.endswith(f'-m dm16x_bridge rows-off "{scanned.bridge.file}"')
    assert cli("rows-off", scanned.bridge.file, env=scanned.boards.env).returncode == 0
    assert scanned.board.rows_on() == []


@pytest.mark.parametrize("trouble", ["fails", "hangs"])
def test_a_bus_in_trouble_leaves_no_row_on_and_heals(scanned, trouble):
    healed = threading.Event()

    def misbehave(event):
        if event.kind == wiretap.SPI and not healed.is_set():
            if trouble == "fails":
                raise OSError(errno.EIO, "")
            healed.wait(60)

    scanned.boards.before = misbehave
    eventually(lambda: scanned.bridge.chain()["link"], "broken")
    eventually(scanned.board.rows_on, [])
    healed.set()
    eventually(lambda: scanned.bridge.chain()["link"] == "ok" and scanned.is_scanning())


def test_one_failed_transfer_costs_no_restart(scanned):
    failures = [errno.EIO]

    def fail_once(event):
        if event.kind == wiretap.SPI and failures:
            raise OSError(failures.pop(), "")

    scanned.boards.before = fail_once
    eventually(lambda: not failures and scanned.is_scanning())
    assert is_running(scanned.pids["scanner"])


def test_one_row_is_on_at_a_time_and_no_refresh_shows_two_frames(scanned, console):
    seen = []

    def note(event):
        if event.kind == wiretap.SET and event.device == PINS["latch"] and not event.value:
            seen.append((scanned.board.rows_on(), int(scanned.board.bank1[0, 0])))

    scanned.boards.after = note
    for step in range(1, 200):
        console.sendto(packets.sacn_data(1, [step] * 192, sequence=step), SACN)
        time.sleep(0.005)
    eventually(scanned.boards.levels, [199] * 192)
    turns = [(rows, level) for rows, level in seen if rows]  # The guard may end a very late one.
    assert all(len(rows) == 1 for rows, _ in turns) and len({level for _, level in turns}) > 3
    changes = [n for n in range(1, len(seen)) if seen[n][1] != seen[n - 1][1]]
    assert {tuple(seen[n][0]) for n in changes} <= {(0,), ()}


def test_doctor_counts_a_matrixs_chips_and_leaves_it_off(make_bridge, boards):
    board = boards.add(0, SimulatedMatrix(2), PINS | {f"row{row}": row for row in ROWS})
    result = cli("doctor", make_bridge([MATRIX]).file, env=boards.env)
    assert "has 2 chips, but its count is 1" in result.stdout and board.rows_on() == []


def test_a_matrix_whose_line_is_wrong_gets_the_cause_from_the_scans_process(make_bridge):
    bridge = make_bridge([MATRIX | {"matrix": {"rows": [1, 500]}}])
    assert "lines 0 to 127" in cli("doctor", bridge.file, env=wiretap.tapped()).stdout
