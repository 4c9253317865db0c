"""The state is written soon after a command, and seldom otherwise."""

from types import SimpleNamespace

import pytest

from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.state.fault_log import FaultLog
from dm16x_bridge.state.model import State
from dm16x_bridge.state.saver import StateSaver
from tests.support.stage import Stage

STEP_S = 2.5
DAY_S = 86_400


@pytest.fixture
def writes_in(monkeypatch, tmp_path):
    async def run(seconds, each_step):
        stage = Stage()
        written = []
        clock = SimpleNamespace(monotonic=lambda: stage.now)
        monkeypatch.setattr("dm16x_bridge.state.saver.time", clock)
        store = StateDirectory(tmp_path)
        store.save = lambda state: written.append(state) or True
        fault_log = FaultLog([])
        saver = StateSaver(store, State(version=1), stage.rig, fault_log)
        stage.saver = saver
        stage.command(effect="wave", transition=seconds)
        for step in range(int(seconds / STEP_S)):
            each_step(stage, step)
            stage.now += STEP_S
            stage.wait(0)
            fault_log.observe(stage.rig.pipelines)
            await saver.save()
        return written

    return run


async def test_a_day_of_fades_effects_and_consoles_writes_nothing(writes_in):
    def show(stage, step):
        if step % 100 < 50:
            stage.artnet(step % 256)

    assert len(await writes_in(DAY_S, show)) == 1  # The command that began it.


async def test_ceaseless_commands_write_once_in_five_seconds(writes_in):
    written = await writes_in(3600, lambda stage, step: stage.command(brightness=(step + 1) / 1440))
    assert len(written) == 720 and written[-1].lights["light"].brightness == 1439 / 1440


async def test_a_loose_wire_writes_once_a_minute_and_delays_no_command(writes_in):
    def flap(stage, step):
        stage.bus.display.monitor.reader.link.state = "broken" if step % 2 else "ok"
        if step == 1437:
            stage.command(brightness=0.5)

    written = await writes_in(3600, flap)
    assert 60 < len(written) <= 2 + 12 + 60 and written[-1].lights["light"].brightness == 0.5


async def test_a_trigger_desk_writes_once_in_ten_minutes_and_delays_no_command(writes_in):
    def press(stage, step):
        stage.rig.trigger_slot.settled = step % 3
        with stage.saver.unhurried():
            stage.command(brightness=(step % 7 + 1) / 8)
        if step == 1437:
            stage.command(speed=2)

    written = await writes_in(3600, press)
    assert len(written) <= 2 + 3 + 6 and written[-1].lights["light"].speed == 2
