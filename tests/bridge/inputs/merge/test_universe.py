"""A universe merges its sources by priority, and holds their levels when they stop."""

import random

import pytest

from dm16x_bridge.inputs.merge.universe import MAX_SOURCES
from dm16x_bridge.status.unshown import describe_unshown
from tests.support.stage import Stage

NO_FADE = {"hold_s": 0, "fade_s": 0}


def causes(stage):
    return [entry["cause"] for entry in describe_unshown(stage.rig, stage.now)]


def two_sources(stage, main, backup, **priorities):
    """Both have been sending for long enough that neither waits."""
    senders = (
        lambda: stage.sacn(main, "Main", priority=priorities.get("main_priority", 100)),
        lambda: stage.sacn(backup, "Backup", priority=priorities.get("backup_priority", 100)),
    )
    stage.stream(2, *senders)
    return senders


def test_equal_priorities_merge_highest_takes_precedence():
    stage = Stage()
    two_sources(stage, [200, 10, 0], [50, 90, 0])
    assert stage.frame[:3] == [200, 90, 0]


def test_main_and_backup_never_flicker_and_the_backup_takes_over_after_2_5_s():
    stage = Stage()
    _, backup = two_sources(stage, 40, 200, main_priority=150)
    stage.stream(2.4, backup)
    assert stage.shown == [0, 40]
    stage.stream(0.2, backup)
    assert stage.shown == [0, 40, 200]


def test_a_terminated_stream_leaves_at_once_and_its_levels_are_not_used():
    stage = Stage()
    two_sources(stage, 40, 200, main_priority=150)
    for _ in range(3):
        stage.sacn(255, "Main", priority=150, streamTerminated=True)
    assert stage.shown == [0, 40, 200]


def test_a_change_of_priority_takes_effect_with_its_packet():
    stage = Stage()
    two_sources(stage, 40, 200, main_priority=150)
    stage.sacn(200, "Backup", priority=151)
    assert stage.level == 200


def test_priority_zero_still_shows():
    stage = Stage()
    stage.sacn(9, priority=0)
    assert stage.level == 9


def test_preview_data_and_other_start_codes_are_never_light():
    stage = Stage()
    stage.sacn(255, previewData=True)
    for level in (7, 8):
        stage.sacn(100, dmxStartCode=0xDD)
        stage.sacn(level)
        stage.sacn(255, dmxStartCode=0x17)
    assert stage.shown == [0, 7, 8]
    assert stage.dropped() == {"preview": 1, "other_start_code": 2}


def test_per_address_priority_gives_each_slot_to_its_owner_and_lapses():
    stage = Stage()
    main, backup = two_sources(stage, [10] * 4, [200] * 4)
    stage.sacn([150, 100, 50, 0], "Main", dmxStartCode=0xDD)
    assert stage.frame[:4] == [10, 200, 200, 200]
    stage.sacn([0, 0, 0, 0], "Backup", dmxStartCode=0xDD)
    assert stage.frame[:4] == [10, 10, 10, 0]
    stage.stream(2.7, main, backup)
    assert stage.frame[:4] == [200] * 4


def test_a_source_that_joins_others_waits_for_its_slot_priorities():
    stage = Stage()
    stage.sacn([10, 10], "Main")
    stage.sacn([0, 255], "Spot", priority=200)
    assert stage.frame[:2] == [10, 10]
    stage.sacn([0, 200], "Spot", priority=200, dmxStartCode=0xDD)
    assert (stage.frame[:2], stage.shown) == ([10, 255], [0, 10])


def test_a_waiting_source_shows_as_soon_as_it_is_alone():
    stage = Stage()
    stage.sacn(10, "Main")
    stage.sacn(99, "Next")
    stage.sacn(0, "Main", streamTerminated=True)
    assert stage.shown == [0, 10, 99]


def test_a_source_that_gives_up_every_slot_is_lost_though_it_goes_on_sending():
    stage = Stage(on_loss={"hold_s": 3, "fade_s": 0})
    stage.command(brightness=0.6)
    stage.sacn(50)
    senders = lambda: stage.sacn(0, dmxStartCode=0xDD), lambda: stage.sacn(70)
    stage.stream(2.8, *senders)
    assert stage.level == 50 and causes(stage) == ["let_go"]
    stage.stream(1, *senders)
    stage.sacn(100, dmxStartCode=0xDD)
    assert stage.shown == [0, 153, 50, 153, 70]


@pytest.mark.parametrize("start_code", [0xDD, 0x17])
def test_only_levels_keep_levels_alive(start_code):
    stage = Stage()
    main, backup = two_sources(stage, 40, 200, main_priority=150)
    assert causes(stage) == ["outranked"]
    stage.stream(8, backup, lambda: stage.sacn(150, "Main", priority=150, dmxStartCode=start_code))
    assert stage.shown == [0, 40, 200]
    stage.stream(2, main, backup)
    assert stage.shown == [0, 40, 200, 40]


@pytest.mark.parametrize("lead", [0, 3, 100])
@pytest.mark.parametrize(("priority", "level"), [(150, 40), (100, 200)])
def test_two_machines_with_one_cid_are_two_sources(lead, priority, level):
    stage = Stage()
    for n in range(200):
        stage.sacn(40, sequence=n + lead, priority=priority)
        stage.sacn(200, sequence=n, address="10.0.0.9")
        stage.wait(0.025)
    assert stage.shown[1:] == list(dict.fromkeys([40, level]))
    assert len(stage.rig.inputs.universes[1].sources) == 2


@pytest.mark.parametrize("lag", [0, 5])
def test_one_sender_on_two_networks_is_one_source_and_outlives_either(lag):
    stage = Stage()
    for n in range(10, 250):
        if n < 150:
            stage.sacn(255 - n, sequence=n, priority=100 + n // 100)
        if n - lag >= 12:
            stage.sacn(
                255 - n + lag, sequence=n - lag, priority=100 + (n - lag) // 100, address="2.0.0.2"
            )
        stage.wait(0.025)
        assert len(stage.rig.inputs.universes[1].sources) == 1
    assert stage.shown[1:] == list(range(245, 5 + lag, -1))


def test_data_that_does_not_become_light_is_explained_with_its_sender():
    stage = Stage(artnet={"allow": "10.0.0.0/29"})
    stage.artnet(1, "10.0.0.99")
    stage.sacn(1, previewData=True, address="10.0.0.3")
    stage.receive(b"Art-Net\0\0\x50", "10.0.0.4")
    stage.command(control="home")
    stage.sacn(1)
    texts = [entry["text"] for entry in describe_unshown(stage.rig, stage.now)]
    wanted = [
        ("10.0.0.99", "artnet.allow"),
        ("10.0.0.3", "preview"),
        ("10.0.0.4", "port"),
        ("10.0.0.2", "auto"),
    ]
    assert [
        all(word in text for word in words) for text, words in zip(texts, wanted, strict=True)
    ] == [True] * 4
    stage.wait(30)
    assert causes(stage) == []


@pytest.mark.parametrize(("priority", "level"), [(99, 30), (100, 90), (101, 90)])
def test_artnet_is_one_source_of_priority_100(priority, level):
    stage = Stage()
    stage.stream(2, lambda: stage.artnet([30, 60]), lambda: stage.sacn([90, 5], priority=priority))
    assert stage.frame[:2] == [level, 5 if priority > 100 else 60]


def test_artnet_priority_can_be_set():
    stage = Stage(artnet={"priority": 120})
    stage.stream(2, lambda: stage.artnet(30), lambda: stage.sacn(90))
    assert stage.level == 30


def test_two_artnet_sources_merge_a_third_is_ignored_and_a_silent_one_leaves_after_10_s():
    stage = Stage()
    stage.artnet([200, 1])
    stage.artnet([1, 100], physical=1)
    stage.artnet(255, "10.0.0.9")
    assert (stage.frame[:2], stage.dropped()) == ([200, 100], {"too_many_sources": 1})
    stage.stream(8, lambda: stage.artnet([1, 100], physical=1), rate_hz=0.25)
    assert stage.level == 200
    stage.stream(4, lambda: stage.artnet([1, 100], physical=1), rate_hz=0.25)
    assert stage.level == 1


def test_made_up_sources_cannot_take_a_universe_from_its_console():
    stage = Stage()
    names = iter(range(10_000))
    stage.stream(
        6, lambda: stage.sacn(10), lambda: stage.sacn(255, f"x{next(names)}", priority=200)
    )
    assert stage.shown == [0, 10]
    assert len(stage.rig.inputs.universes[1].sources) <= MAX_SOURCES["sacn"]
    assert stage.dropped()["too_many_sources"] > 50


@pytest.mark.parametrize("gap_s", [0.3, 3, 8])
def test_a_network_drop_holds_the_main_consoles_levels_and_not_the_backups(gap_s):
    stage = Stage()
    main, backup = two_sources(stage, 40, 200, main_priority=150)
    stage.stream(0.4, backup)
    stage.wait(gap_s)
    stage.stream(3, backup, main)
    assert stage.shown == [0, 40]


def test_levels_can_be_held_for_ever():
    stage = Stage(on_loss={"hold_s": "forever"})
    stage.sacn(77)
    stage.wait(600)
    assert stage.level == 77


@pytest.mark.parametrize(("send", "timeout_s"), [(Stage.sacn, 2.5), (Stage.artnet, 10)])
def test_a_silent_source_is_gone_after_its_protocols_timeout(send, timeout_s):
    stage = Stage(on_loss=NO_FADE)
    send(stage, 77)
    stage.wait(timeout_s - 0.05)
    assert stage.level == 77
    stage.wait(0.2)
    assert stage.level == 0


def test_artdmx_takes_the_stated_slots_and_the_rest_keep_their_levels():
    stage = Stage()
    stage.artnet(9)
    stage.artnet([1, 2, 3, 250, 250], length=3)
    assert stage.frame[:5] == [1, 2, 3, 9, 9]


@pytest.mark.parametrize(
    ("step", "shown"), [(1, True), (0, False), (-19, False), (-20, True), (127, True)]
)
def test_sacn_sequence_rule(step, shown):
    stage = Stage()
    stage.sacn(1, sequence=5)
    stage.sacn(2, sequence=5 + step)
    assert stage.level == 1 + shown


def test_sequences_are_kept_for_each_source():
    stage = Stage()
    for n in range(40):
        stage.sacn([n, 0], "A", sequence=n + 10)
        stage.sacn([0, n], "B", sequence=n)
        stage.wait(0.05)
    assert (stage.frame[:2], stage.dropped()) == ([39, 39], {})


@pytest.mark.parametrize("modulus", [255, 256])
@pytest.mark.parametrize("stride", [0, 1, 2, 16, 64, 128, 200, 235, 255, 256, 640])
def test_one_artnet_counter_for_all_universes_shows_every_frame(stride, modulus):
    if (stride, modulus) == (255, 256):
        stride = 256  # That one counts down, and has the next test.
    stage = Stage()
    for n in range(1, 250):
        stage.artnet(n, sequence=(n * stride + 7) % modulus + (modulus == 255))
        stage.wait(1 / 44)
    assert stage.shown == list(range(250))


@pytest.mark.parametrize("stride", [237, 240, 250, 255])
def test_an_artnet_counter_that_seems_to_run_backwards_is_soon_learnt(stride):
    stage = Stage()
    for n in range(1, 200):
        stage.artnet(n, sequence=n * stride + 3)
        stage.wait(1 / 44)
    assert set(range(3, 200)) <= set(stage.shown)


@pytest.mark.parametrize("send", [Stage.sacn, Stage.artnet])
def test_a_restarted_sender_is_followed_by_its_third_frame(send):
    stage = Stage()
    for sequence in (17, 18):
        send(stage, 1, sequence=sequence)
    for n in range(1, 9):
        stage.wait(1 / 44)
        send(stage, 100 + n, sequence=n)
    assert stage.shown == [0, 1, *range(103, 109)]


def test_a_restarted_artnet_sender_that_repeats_slowly_is_followed_at_once():
    stage = Stage()
    stage.artnet(1, sequence=5)
    stage.wait(4)
    stage.artnet(2, sequence=1)
    assert stage.level == 2


@pytest.mark.parametrize("send", [Stage.sacn, Stage.artnet])
@pytest.mark.parametrize("seed", range(10))
def test_loss_duplication_and_reordering_never_step_back(send, seed):
    chance = random.Random(seed)
    stage = Stage()
    arrivals = sorted(
        (n / 44 + chance.choice([0, 0, chance.uniform(0, 0.2)]), n)
        for n in range(1, 250)
        for _ in range(chance.choice([0, 1, 1, 1, 2]))
    )
    for n in (-1, 0):
        send(stage, 0, sequence=n + 101)
    for at, n in arrivals:
        stage.wait(max(100 + at - stage.now, 0))
        send(stage, n, sequence=(n + 100) % 255 + 1)
    assert stage.shown == sorted(stage.shown)
    assert stage.level == max(n for _, n in arrivals)
