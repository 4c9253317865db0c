from types import SimpleNamespace

from dm16x_bridge.runtime.journal import Journal
from dm16x_bridge.runtime.saver import Saver
from dm16x_bridge.runtime.state import State
from tests.support.stage import Stage


async def writes_in_an_hour(monkeypatch, each_half_second):
    stage, written = Stage(), []
    monkeypatch.setattr(
        "dm16x_bridge.runtime.saver.time", SimpleNamespace(monotonic=lambda: stage.now)
    )
    store = SimpleNamespace(save=lambda state: written.append(state) or True)
    saver = Saver(store, State(version=1), stage.rig, Journal([]))
    stage.command(effect="wave", transition=3600)
    for step in range(7200):
        each_half_second(stage, step)
        stage.now += 0.5
        stage.wait(0)
        await saver.save()
    return written


async def test_fades_effects_and_consoles_write_nothing(monkeypatch):
    def show(stage, step):
        if step % 100 < 50:
            stage.artnet(step % 256)

    assert len(await writes_in_an_hour(monkeypatch, show)) == 1


async def test_ceaseless_commands_write_once_in_five_seconds(monkeypatch):
    written = await writes_in_an_hour(
        monkeypatch, lambda stage, step: stage.command(brightness=(step + 1) / 7200)
    )
    assert len(written) == 720 and written[-1].lights["light"].brightness >= 1 - 10 / 7200
