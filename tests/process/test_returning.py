"""Whatever has come between, the lights return to what they should be doing."""

import asyncio

import pytest

from dm16x_bridge.state.transaction import Transaction
from tests.process.test_programme import NOON, PLAYLISTS, player, restart, save, start  # noqa: F401
from tests.support import sequences

# ruff: noqa: F811

DAY = [{"from": "08:00", "to": "18:00", "playlist": "day"}]
SHORT = sequences.version_2([b"\7\7"] * 4, 25)
ON_LOSS = {"then": "show", "show": "b"}


async def move_clock(owner, hours):
    owner.clock.time = lambda: NOON + hours * 3600
    await owner.bridge.schedule.look_at_clock()


async def lose_console(owner):
    policy = owner.bridge.rig.pipelines["bar"].mixer.loss_policy
    await owner.bridge.on_engine(lambda now: policy.announce_release(["strip"], now))


async def player_after(owner, show_id):
    while (await player(owner)).get("show") == show_id:
        pass
    return await player(owner)


async def test_a_paused_interruption_holds_only_until_the_next_change(start):
    owner = await start(schedule=DAY)
    await owner.ask("PUT", "player", {"show": "b", "paused": True})
    assert (await owner.ask("GET", "status"))["schedule"]["held"]
    await move_clock(owner, 7)
    assert await player(owner) == {"state": "idle"}


async def test_off_and_on_brings_back_the_loop_of_the_start(start):
    owner = await start(player={"on_start": ["b"]})
    await restart(owner)
    await owner.ask("PUT", "player", {"on": False})
    entry = await owner.ask("PUT", "player", {"on": True})
    assert (entry["list"], entry["loop"]) == (["b"], True)


async def test_a_bell_at_night_does_not_start_the_loop_for_a_console_long_gone(start):
    owner = await start(schedule=DAY, on_loss=ON_LOSS)
    await owner.ask("PUT", "shows/bell", SHORT)
    await lose_console(owner)
    await move_clock(owner, 10)
    await owner.ask("PUT", "player", {"show": "bell", "interrupt": True})
    assert await player_after(owner, "bell") == {"state": "idle"}


@pytest.mark.parametrize("end", [("DELETE", "shows/try"), ("PUT", "player", {"repeat": False})])
async def test_the_schedule_goes_on_when_a_persons_loop_ends(start, end):
    owner = await start(schedule=DAY)
    await owner.ask("PUT", "shows/try", SHORT)
    await owner.ask("PUT", "player", {"show": "try", "loop": True})
    await owner.ask(*end)
    async with asyncio.timeout(10):
        while (entry := await player(owner)).get("started_by") != "schedule":
            pass
    assert (entry["playlist"], entry["loop"]) == ("day", True)


async def test_a_look_at_the_clock_during_a_save_that_renames_the_playlist(start, monkeypatch):
    owner = await start(schedule=DAY)
    commit = Transaction.commit
    loop = asyncio.get_running_loop()

    def commit_after_a_look(transaction):
        asyncio.run_coroutine_threadsafe(move_clock(owner, 2), loop).result(10)
        return commit(transaction)

    monkeypatch.setattr(Transaction, "commit", commit_after_a_look)
    await save(
        owner, playlists={"open": PLAYLISTS["day"]}, schedule=[DAY[0] | {"playlist": "open"}]
    )
    assert (await player(owner))["playlist"] == "open"


async def test_a_programme_that_waits_for_its_show_outlasts_a_console(start):
    owner = await start(
        schedule=[{"from": "08:00", "to": "18:00", "show": "late"}], on_loss=ON_LOSS
    )
    await player(owner)
    await lose_console(owner)
    await owner.ask("PUT", "shows/late", SHORT)
    entry = await player(owner)
    assert (entry["list"], entry["started_by"]) == (["late"], "schedule")


async def test_stop_does_not_overtake_a_play_that_waits_for_a_picture(start):
    owner = await start()
    async with owner.bridge.artwork.in_turn(["strip"]):
        await owner.ask("DELETE", "player")  # By itself it waits for no picture.
        play = asyncio.create_task(owner.ask("PUT", "player", {"show": "a", "loop": True}))
        await asyncio.sleep(0.2)
        stop = asyncio.create_task(owner.ask("DELETE", "player"))
        await asyncio.sleep(0.2)
    await asyncio.gather(play, stop)
    assert await player(owner) == {"state": "idle"}


async def test_a_trigger_during_a_write_does_not_hurry_the_next(start, monkeypatch):
    owner = await start()
    saver = owner.bridge.saver
    write = saver._write
    writes = []
    loop = asyncio.get_running_loop()

    async def trigger():
        with saver.unhurried():
            await owner.ask("PUT", "lights/strip", {"brightness": 1 / (len(writes) + 1)})

    def write_with_a_trigger(state):
        writes.append(state)
        asyncio.run_coroutine_threadsafe(trigger(), loop).result(10)
        return write(state)

    await owner.ask("PUT", "master", {"level": 0.5})
    with monkeypatch.context() as patch:
        patch.setattr(saver, "_write", write_with_a_trigger)
        for _ in range(10):
            await saver.save(skips_wait=True)
    assert 1 <= len(writes) <= 4
