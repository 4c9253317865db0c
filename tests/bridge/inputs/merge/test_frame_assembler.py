"""A frame goes out when all its universes have come, or at its sync packet."""

import pytest

from dm16x_bridge.inputs.merge.unpatched import MAX_UNPATCHED
from dm16x_bridge.status.unpatched import describe_unpatched
from tests.support import packets
from tests.support.stage import Stage, dimmers


def wide(universes=4):
    lights = [dimmers(1, universe=n + 1, id=f"u{n}") for n in range(universes)]
    return Stage(lights)


def frames(stage):
    return [frame[:4] for frame in stage.sent[1:]]


@pytest.mark.parametrize("order", [(1, 2, 3, 4), (3, 1, 4, 2)])
def test_all_universes_make_one_frame_that_goes_out_with_the_last_packet(order):
    stage = wide()
    for level in (10, 20, 30):
        for universe in order:
            stage.wait(0.001)
            stage.sacn(level, universe=universe)
        assert stage.frame[:4] == [level] * 4
    assert frames(stage) == [[10] * 4, [20] * 4, [30] * 4]


def test_universes_that_nobody_sends_are_waited_for_only_once():
    stage = wide()
    stage.sacn(10)
    stage.wait(0.01)
    stage.sacn(20)
    assert frames(stage) == [[10, 0, 0, 0], [20, 0, 0, 0]]


def test_a_universe_that_starts_later_joins_the_frame():
    stage = wide()
    stage.stream(0.2, lambda: stage.sacn(1))
    stage.stream(0.2, lambda: stage.sacn(1), lambda: stage.sacn(1, universe=2))
    stage.sacn(9)
    stage.sacn(9, universe=2)
    assert frames(stage)[-2:] == [[1, 1, 0, 0], [9, 9, 0, 0]]


def test_a_console_that_sends_only_what_changes_loses_no_frame():
    stage = wide()
    for universe in (1, 2, 3, 4):
        stage.sacn(1, universe=universe)
    for level in range(2, 30):
        stage.sacn(level)
        stage.wait(0.002)
    stage.wait(0.01)
    assert stage.shown == list(range(30))


def test_a_sync_address_on_which_nothing_is_sent_delays_nothing():
    stage = Stage()
    stage.sacn(5, sync_universe=900)
    assert stage.level == 5


def synced(**fields):
    stage = Stage()
    stage.sacn(1, sync_universe=900, **fields)
    stage.sync(900)
    return stage


def test_sacn_levels_wait_for_their_sync_packet():
    stage = synced()
    stage.sacn(2, sync_universe=900)
    stage.sync(901)
    stage.wait(1)
    assert stage.level == 1
    stage.sync(900)
    assert stage.level == 2


def test_a_backups_sync_does_not_release_the_main_console():
    stage = synced()
    stage.sacn(2, sync_universe=900)
    stage.sync(900, "Backup")
    assert stage.level == 1


def test_a_separate_sync_generator_is_followed():
    stage = Stage()
    for level in (1, 2):
        stage.sacn(level, sync_universe=900)
        assert stage.level == 1
        stage.sync(900, "Genlock")
    assert stage.level == 2


@pytest.mark.parametrize(("force", "level"), [(True, 2), (False, 1)])
def test_force_synchronization_says_what_happens_when_sync_is_lost(force, level):
    stage = synced(forceSync=force)
    stage.stream(4, lambda: stage.sacn(2, sync_universe=900, forceSync=force))
    assert stage.level == level
    stage.sync(900)
    assert stage.level == 2


def test_a_source_that_leaves_sync_is_not_set_back_by_a_later_sync_packet():
    stage = synced()
    stage.sacn(2, sync_universe=900)
    stage.sacn(3)
    stage.sync(900)
    assert stage.shown == [0, 1, 3]


def artsynced():
    stage = Stage()
    stage.artnet(1)
    stage.receive(packets.art_sync())
    stage.artnet(2)
    return stage


def test_artsync_releases_only_its_own_senders_data():
    stage = artsynced()
    stage.receive(packets.art_sync(), "10.0.0.9")
    assert stage.level == 1
    stage.receive(packets.art_sync())
    assert stage.level == 2


def test_synchronous_mode_ends_after_4_s():
    stage = artsynced()
    stage.wait(3.9)
    assert stage.level == 1
    stage.wait(0.3)
    stage.artnet(3)
    assert stage.shown == [0, 1, 2, 3]


def test_artsync_is_ignored_while_merging():
    stage = artsynced()
    stage.artnet(0, "10.0.0.9")
    stage.artnet(3)
    assert stage.level == 3


def test_a_console_that_counts_from_1_gets_the_setting_that_fixes_it():
    stage = wide(2)
    for port_address in (1, 2):
        stage.artnet(9, port_address=port_address)
    (heard,) = describe_unpatched(stage.rig, stage.now)
    assert (heard["port_address"], heard["universe"]) == (2, 3)
    assert "first_port_address: 1}" in heard["suggestion"]


def test_a_console_that_counts_from_0_gets_it_too():
    stage = Stage(artnet={"first_port_address": 1})
    stage.artnet(9)
    assert "first_port_address: 0}" in describe_unpatched(stage.rig, stage.now)[0]["suggestion"]


def test_unpatched_universes_are_limited_and_forgotten():
    stage = Stage()
    for universe in range(2, 400):
        stage.sacn([], universe=universe)
    assert len(describe_unpatched(stage.rig, stage.now)) == MAX_UNPATCHED
    assert stage.rig.inputs.table.unpatched.overflowed == 398 - MAX_UNPATCHED
    stage.wait(30)
    assert describe_unpatched(stage.rig, stage.now) == []


def test_a_fast_sender_that_stalls_in_a_frame_is_in_step_again_at_its_end():
    stage = wide()
    for level in range(1, 10):
        for universe in (1, 2, 3, 4):
            stage.wait(0.05 if (level, universe) == (3, 3) else 0.0005)
            stage.sacn(level, universe=universe)
    assert [frame for frame in frames(stage) if len(set(frame)) > 1] == [[3, 3, 2, 2]]


def steadily_synced(stage):
    for level in range(1, 6):
        stage.sacn(level, sync_universe=7)
        stage.sync(7)
        stage.wait(0.02)


@pytest.mark.parametrize("change", ["newer levels", "control"])
def test_a_frame_that_was_made_ahead_of_its_sync_is_not_shown_once_it_is_out_of_date(change):
    stage = Stage()
    steadily_synced(stage)
    stage.sacn(50, sync_universe=7)
    assert stage.level == 5
    if change == "control":
        stage.command(control="home")
    else:
        stage.sacn([60] * 24, sync_universe=7)
    stage.sync(7)
    stage.wait(0.02)
    assert stage.level == (0 if change == "control" else 60) and 50 not in stage.shown


def test_a_stream_that_pauses_until_its_sync_address_is_forgotten_is_synced_again():
    stage = Stage()
    backup = lambda: stage.sacn(1, "Backup", priority=1)  # noqa: E731
    stage.stream(2, backup, lambda: steadily_synced(stage), rate_hz=10)
    stage.wait(1.3)
    backup()
    stage.wait(1.3)
    stage.stream(2, lambda: steadily_synced(stage), rate_hz=10)
    stage.sacn(50, sync_universe=7)
    stage.wait(0.1)
    assert stage.level == 5
    stage.sync(7)
    assert stage.level == 50
