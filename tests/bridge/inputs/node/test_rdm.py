"""Each patched light answers RDM, as ANSI E1.20 describes it."""

import struct

import numpy as np
import pytest

from tests.support import packets
from tests.support.stage import Stage, dimmers

# Command classes.
GET = 0x20
SET = 0x30
# Response types.
ACK = 0
NACK = 2
OVERFLOW = 3
# Parameters.
QUEUED = 0x20
STATUS = 0x30
INFO = 0x60
LABEL = 0x82
PERSONALITY = 0xE0
ADDRESS = 0xF0
SLOT_INFO = 0x120
SENSOR = 0x201
IDENTIFY = 0x1000


def table(stage, port_address=0):
    replies = stage.ask(packets.art_tod_request(port_address))
    return [uid for reply in replies for uid in packets.read_uids(reply)]


class Fixture(Stage):
    """Runs a rig with one RGB light, and sends it RDM requests."""

    def __init__(self, count=2, **top):
        super().__init__([dimmers(count, type="rgb")], {"chip": "dm634", "count": 20}, **top)
        (self.uid,) = table(self)

    def rdm(self, command, pid, data=b""):
        (reply,) = self.ask(packets.art_rdm(0, self.uid, command, pid, data), seconds=0.01)
        return packets.read_rdm(reply)

    def set_open_outputs(self, *faulty):
        evidence = self.bus.fault_table.outputs["open"]
        marks = np.isin(np.arange(320), faulty)
        evidence.decide(faulty=marks, good=~marks)


def test_each_patched_light_has_a_uid_that_other_lights_do_not_change():
    alone = table(Stage([dimmers(1)]))
    many = [dimmers(1, id=f"n{n}") for n in range(250)]
    stage = Stage([*many, dimmers(1), {"id": "unpatched"}, dimmers(1, 2, id="next")], {"count": 20})
    uids = table(stage)
    assert len(set(uids)) == 251 and alone[0] in uids and alone[0][:2] == b"\x7f\xf0"
    assert len(packets.read_uids(*stage.ask(packets.art_tod_control(1)))) == 1
    assert stage.ask(packets.art_tod_request(7)) == []


def test_start_address_and_personality_repatch_at_once():
    light = Fixture()
    light.artnet([0, 0, 0, 0, 0x12, 0x34])
    assert light.rdm(SET, ADDRESS, b"\0\5")[0] == light.rdm(SET, PERSONALITY, b"\2")[0] == ACK
    light.wait(0.25)
    assert light.level == 0x1234
    assert struct.unpack(">HBBH", light.rdm(GET, INFO)[3][10:16]) == (12, 2, 8, 5)
    assert light.rig.overrides.summary() == {"lights": {"light": {"address": 5, "bits": 16}}}
    assert light.rdm(SET, LABEL, b"a\x1b")[::3] == (NACK, b"\0\6")
    assert light.rdm(SET, ADDRESS, (508).to_bytes(2))[::3] == (NACK, b"\0\6")


def test_an_address_that_runs_into_a_new_universe_patches_it():
    light = Fixture()
    light.rdm(SET, ADDRESS, (510).to_bytes(2))
    light.artnet(1, port_address=1)
    light.wait(0.1)
    assert light.frame[:6] == [0, 0, 0, 257, 257, 257]


def test_locked_refuses_sets_and_answers_gets():
    light = Fixture(artnet={"locked": True})
    assert (
        light.rdm(SET, LABEL, b"Mine")[::3]
        == light.rdm(SET, IDENTIFY, b"\1")[::3]
        == (NACK, b"\0\4")
    )
    assert light.rdm(GET, LABEL)[::3] == (ACK, b"light")


def test_a_broadcast_is_obeyed_and_not_answered():
    light = Fixture()
    assert light.ask(packets.art_rdm(0, b"\xff" * 6, SET, IDENTIFY, b"\1")) == []
    assert light.rdm(GET, IDENTIFY)[3] == b"\1" and set(light.shown) == {0, 32767}


def test_a_long_answer_comes_in_parts():
    light = Fixture(count=40)
    parts = [light.rdm(GET, SLOT_INFO) for _ in range(3)]
    assert [part[0] for part in parts] == [OVERFLOW, OVERFLOW, ACK]
    slots = list(struct.iter_unpack(">HBH", b"".join(part[3] for part in parts)))
    assert slots == [(n, 0, 0x205 + n % 3) for n in range(120)]


def test_a_fault_and_its_end_are_each_queued_once():
    light = Fixture()
    light.set_open_outputs(4, 100)
    raised, cleared = (struct.pack(">HBHhh", 0, kind, 0x8001, 2, 2) for kind in (0x04, 0x14))
    assert light.rdm(GET, INFO)[1] == 1
    assert light.rdm(GET, QUEUED, b"\2") == (ACK, 0, STATUS, raised)
    assert [light.rdm(GET, QUEUED, kind)[3] for kind in (b"\1", b"\2")] == [raised, b""]
    assert light.rdm(GET, STATUS, b"\4")[3] == raised
    light.set_open_outputs()
    assert [light.rdm(GET, QUEUED, b"\2")[3] for _ in range(2)] == [cleared, b""]


def test_a_sensor_with_nothing_known_does_not_say_zero():
    light = Fixture()
    assert light.rdm(GET, SENSOR, b"\0")[0] == NACK
    assert light.rdm(GET, SENSOR, b"\2")[3][1:3] == b"\0\6"
    light.set_open_outputs(4)
    assert light.rdm(GET, SENSOR, b"\0")[3][1:3] == b"\0\1"


@pytest.mark.parametrize(("command", "uids"), [(0xD0, 0), (0xC0, 1)])
def test_rdm_can_be_turned_off_for_a_port_and_controllers_are_told(command, uids):
    light = Fixture()
    told = [packet for packet in light.ask(packets.art_address(command)) if packet[9] == 0x81]
    assert (len(table(light)), len(told)) == (uids, 1 - uids)


def test_a_flood_of_sets_is_limited_and_recompiles_the_patch_seldom():
    light = Fixture()
    patches = set()
    for n in range(3000):
        light.receive(packets.art_rdm(0, b"\xff" * 6, SET, ADDRESS, (n % 500 + 1).to_bytes(2)))
        light.wait(0.0005)
        patches.add(light.rig.patch_id)
    assert len(patches) <= 7
    dropped = light.rig.inputs.table.dropped
    assert dropped["rdm_limit"] > 1000 and dropped["change_limit"] > 500


@pytest.mark.parametrize(
    ("request_to", "count", "per_s"),
    [
        (lambda uid: packets.art_rdm(0, uid, GET, INFO), 2000, 400),
        (lambda uid: packets.art_rdm(0, uid, SET, LABEL, b"a"), 700, 50),
        (lambda _: packets.art_address(0x10), 700, 50),
    ],
    ids=["GET", "SET", "ArtAddress"],
)
def test_a_controller_that_waits_for_each_answer_is_slowed_and_not_refused(
    request_to, count, per_s
):
    light = Fixture()
    answered_at = []
    for _ in range(count):
        light.ask(request_to(light.uid), seconds=0.0005)
        while not light.replies:
            assert not any(light.rig.inputs.table.dropped.values())
            light.wait(0.0005)
        answered_at.append(light.now)
    assert not any(light.rig.inputs.table.dropped.values())
    assert answered_at[-1] - answered_at[-101] == pytest.approx(100 / per_s, rel=0.05)
