"""A DDP sender's bytes fill the patched slots, one whole frame at a time."""

import json

import pytest

from dm16x_bridge.status.unpatched import describe_unpatched
from tests.support import packets
from tests.support.stage import Stage, dimmers

NO_PUSH = 0x40


def strip(count=1500, **ddp):
    return Stage([dimmers(count // 3, type="rgb")], {"count": count // 24 + 1}, ddp=ddp or True)


def send_frame(stage, level, starts=(0, 600, 1200), push=True, **fields):
    for start in starts:
        flags = NO_PUSH | (push and start == starts[-1])
        stage.ddp([level] * min(600, 1500 - start), start, flags=flags, **fields)


def shown_frames(stage):
    return [(frame[0], frame[700], frame[1499]) for frame in stage.sent[1:]]


def test_bytes_fill_the_patched_slots_by_universe_and_address_with_no_gaps():
    lights = [
        dimmers(2, id="late", dmx={"universe": 9, "address": 100}),
        dimmers(2, id="first", dmx={"address": 5}),
        dimmers(1, id="second", dmx={"address": 300}),
        dimmers(2, id="ganged", dmx={"address": 5}),
    ]
    stage = Stage(lights, ddp={"first_offset": 1000})
    stage.ddp([9, 1, 2, 3, 4, 5], 999)
    assert stage.frame[:7] == [4, 5, 1, 2, 3, 1, 2]


@pytest.mark.parametrize("kind", [0x00, 0x01, 0x0A, 0x0B, 0x8B])
@pytest.mark.parametrize("push", [True, False])
def test_each_frame_shows_whole_and_at_once_whatever_its_type_and_sequence(kind, push):
    stage = strip()
    for level, sequence in ((1, 5), (2, 5), (3, 1), (4, 0)):
        send_frame(stage, level, push=push, kind=kind, sequence=sequence)
    assert shown_frames(stage) == [(level,) * 3 for level in (1, 2, 3, 4)]


def test_a_sender_that_never_pushes_and_skips_packets_loses_no_frame():
    stage = strip()
    send_frame(stage, 1, push=False)
    send_frame(stage, 2, (0, 0, 600), push=False)
    send_frame(stage, 3, (0,), push=False)
    stage.wait(0.01)
    assert shown_frames(stage) == [(1, 1, 1), (2, 2, 1), (3, 2, 1)]


def test_an_empty_push_releases_a_frame_and_a_lost_one_does_not_freeze_it():
    stage = strip()
    send_frame(stage, 1)
    send_frame(stage, 2, push=False)
    stage.ddp([], address="10.0.0.9")
    stage.wait(0.5)
    assert stage.level == 1
    stage.ddp([])
    assert stage.level == 2
    send_frame(stage, 3, push=False)
    stage.wait(2.1)
    assert stage.level == 3


def test_universes_that_a_sender_skips_stay_its_own_until_it_stops():
    stage = Stage([dimmers(600)], {"count": 25}, ddp=True, on_loss={"hold_s": 0, "fade_s": 0})
    stage.ddp([7] * 600, flags=0x51)  # With a timecode.
    stage.stream(5, lambda: stage.ddp([8]))
    assert (stage.level, stage.frame[599]) == (8, 7)
    stage.wait(2.7)
    assert not any(stage.frame)


@pytest.mark.parametrize(("priority", "shown"), [(99, [5, 90]), (100, [60, 90]), (101, [60, 1])])
def test_it_merges_as_one_more_source(priority, shown):
    stage = Stage(ddp={"priority": priority})
    stage.stream(2, lambda: stage.sacn([5, 90]), lambda: stage.ddp([60, 1]))
    assert stage.frame[:2] == shown


def test_offsets_past_the_patch_are_reported_and_their_push_counts():
    stage = Stage(ddp=True)
    stage.ddp([1] * 30, flags=NO_PUSH)
    stage.ddp([1] * 30, 30)
    stage.ddp([1] * 30, 6000, "10.0.0.9")
    longer, elsewhere = describe_unpatched(stage.rig, stage.now)
    assert (stage.level, longer["offset"], longer["last_offset"]) == (1, 24, 59)
    assert elsewhere["sender"] == "10.0.0.9" and "first_offset" not in str(elsewhere)
    stage.stream(11, lambda: stage.ddp([1] * 30, 6000, "10.0.0.9"), rate_hz=1)
    (elsewhere,) = describe_unpatched(stage.rig, stage.now)
    assert elsewhere["sender"] == "10.0.0.9" and "first_offset: 6000" in elsewhere["suggestion"]


def test_strangers_other_ids_and_short_packets_are_refused():
    stage = Stage(ddp={"allow": "10.0.0.0/29"})
    stage.ddp([9], address="10.0.0.99")
    stage.ddp(b"{}", target=250)
    stage.receive(packets.ddp([9, 9])[:-1])
    assert not any(stage.frame)
    assert +stage.rig.inputs.table.dropped == {"not_allowed": 1, "other_id": 1, "malformed": 1}


def test_xlights_queries_get_the_status_and_the_size():
    stage = strip()
    status, config = (
        stage.ask(packets.ddp([], flags=0x42, target=target))[0] for target in (251, 250)
    )
    assert (status[0], status[3], int.from_bytes(status[8:10])) == (0x45, 251, len(status) - 10)
    assert {"man", "mod", "ver"} <= json.loads(status[10:])["status"].keys()
    assert json.loads(config[10:])["config"]["ports"][0]["l"] == 500
    assert stage.ask(status) == []


@pytest.mark.parametrize(("bits", "slots"), [(8, 512), (8, 500), (16, 511)])
def test_slots_per_universe_splits_a_pixel_between_universes(bits, slots):
    light = dimmers(200, type="rgb", dmx={"bits": bits, "slots_per_universe": slots})
    stage = Stage([light], {"count": 25})
    levels = [n % 251 for n in range(600)]
    data = [level for level in levels for _ in range(bits // 8)]
    for universe, start in enumerate(range(0, len(data), slots), 1):
        stage.sacn(data[start : start + slots], universe=universe)
    assert stage.frame == levels
