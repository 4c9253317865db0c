"""The node answers polls and carries out ArtAddress, as Art-Net 4 describes them."""

import pytest

from dm16x_bridge.inputs.node.reply_queue import MAX_PACKETS_PER_S
from tests.support import packets
from tests.support.packets import art_address, art_poll, read_poll_reply
from tests.support.stage import Stage, dimmers


def poll(stage, request=None, seconds=1.0):
    return [read_poll_reply(packet) for packet in stage.ask(request or art_poll(), seconds=seconds)]


def rig_of(universes, **top):
    return Stage([dimmers(1, universe=n, id=f"u{n}") for n in universes], {"count": 40}, **top)


@pytest.mark.parametrize("count", [1, 5, 255, 256, 900])
def test_poll_replies_list_every_universe_within_a_second(count):
    replies = poll(rig_of(range(1, count + 1), artnet={"first_port_address": 3}))
    assert [port for reply in replies for port in reply["port_addresses"]] == list(
        range(3, count + 3)
    )
    assert [reply["bind"] for reply in replies] == list(range(1, len(replies) + 1))
    assert len(replies) == count or count > 255


def test_a_reply_goes_to_the_sender_on_both_its_port_and_art_nets():
    stage = Stage()
    stage.receive(art_poll(), "10.0.0.7", 40_000)
    stage.wait(1)
    assert [peer for _, peer in stage.replies] == [("10.0.0.7", 6454), ("10.0.0.7", 40_000)]


def test_a_targeted_poll_is_answered_only_in_its_range():
    stage = rig_of([1, 2, 300])
    assert [reply["port_addresses"] for reply in poll(stage, art_poll(0x20, 1, 299))] == [
        [1],
        [299],
    ]
    assert poll(stage, art_poll(0x20, 2, 298)) == []


def test_status_bits_and_report_are_true():
    stage = Stage(name="Stage left")
    (idle,) = poll(stage)
    stage.artnet(1)
    (live,) = poll(stage)
    stage.artnet(1, "10.0.0.9")
    stage.bus.display.monitor.reader.link.state = "broken"
    (merging,) = poll(stage)
    assert [reply["good_output"] for reply in (idle, live, merging)] == [[0], [0x80], [0x88]]
    assert (idle["ip"], idle["long"], idle["status1"]) == ("10.0.0.1", "Stage left", 0b11010010)
    assert (idle["report"], merging["report"]) == (
        "#0001 [0001] Running",
        "#0002 [0003] broken links: 1",
    )


@pytest.mark.parametrize(("flags", "replies"), [(0, 0), (2, 1)])
def test_a_controller_that_asks_hears_of_changes_and_only_of_changes(flags, replies):
    stage = Stage()
    stage.artnet(1)
    poll(stage, art_poll(flags))
    assert len(stage.ask(packets.art_dmx(0, [2]))) == 0
    assert len(stage.ask(packets.art_dmx(0, [2]), "10.0.0.9")) == replies


def test_artaddress_sets_names_and_port_address_and_zero_resets_it():
    stage = rig_of([1, 2])
    (reply,) = poll(
        stage, art_address(bind=2, short=b"Cyc", long=b"Upstage", net=0x81, sub=0x82, out=0x83)
    )
    assert (reply["short"], reply["long"], reply["port_addresses"]) == ("Cyc", "Upstage", [0x123])
    assert reply["status1"] >> 4 & 3 == 2
    stage.artnet(7, port_address=0x123)
    stage.artnet(9, port_address=1)
    stage.wait(0.1)
    assert stage.frame[1] == 7
    assert poll(stage, art_address(bind=2, net=0))[0]["port_addresses"] == [0x23]
    assert poll(stage, art_address(bind=2, sub=0, out=0))[0]["port_addresses"] == [1]
    assert stage.rig.overrides.summary() == {
        "long_name": "Upstage",
        "universes": {"2": {"name": "Cyc"}},
    }


def merging():
    stage = Stage()
    stage.artnet([200, 10])
    stage.artnet([50, 90], "10.0.0.9")
    return stage


def test_ltp_follows_the_last_change_and_two_steady_streams_do_not_flicker():
    stage = merging()
    assert poll(stage, art_address(0x10))[0]["good_output"] == [0x8A]
    stage.stream(1, lambda: stage.artnet([200, 10]), lambda: stage.artnet([40, 90], "10.0.0.9"))
    assert stage.shown == [0, 200, 40]
    poll(stage, art_address(0x50))
    assert stage.level == 200


def test_cancel_merge_gives_the_universe_to_the_next_sender():
    stage = merging()
    poll(stage, art_address(0x01))
    stage.stream(3, lambda: stage.artnet([50, 90], "10.0.0.9"), lambda: stage.artnet([200, 10]))
    assert stage.shown == [0, 200, 50]
    stage.stream(11, lambda: stage.artnet([200, 10]))
    assert stage.level == 200


@pytest.mark.parametrize(("bind", "levels"), [(1, [50, 50]), (2, [200, 50])])
def test_cancel_merge_at_the_first_bind_is_for_every_universe_and_keeps_an_address(bind, levels):
    stage = rig_of([1, 2])
    for port_address in (0, 1):
        stage.artnet(200, port_address=port_address)
        stage.artnet(50, "10.0.0.9", port_address)
    poll(stage, art_address(0x01, bind))
    for port_address in (0, 1):
        stage.artnet(50, "10.0.0.9", port_address)
        stage.artnet(200, port_address=port_address)
    stage.wait(0.1)
    assert stage.frame[:2] == levels
    stage.artnet(90, "10.0.0.9", 1, physical=1)
    stage.wait(0.1)
    assert stage.frame[1] == 90


def test_a_port_that_sacn_is_winning_does_not_say_that_it_is_set_to_sacn():
    stage = Stage()
    stage.sacn(1)
    assert poll(stage)[0]["good_output"] == [0x80]


def test_clear_and_locate():
    stage = merging()
    poll(stage, art_address(0x90))
    assert stage.level == 0
    assert poll(stage, art_address(0x04))[0]["status1"] >> 6 == 1
    assert set(stage.shown[-4:]) == {0, 127}
    assert poll(stage, art_address(0x02))[0]["status1"] >> 6 == 3
    assert stage.level == 0


@pytest.mark.parametrize(
    ("command", "bits", "level"), [(0x08, 0, 80), (0x09, 1, 0), (0x0A, 2, 255), (0x0B, 3, 33)]
)
def test_failsafe(command, bits, level):
    stage = Stage()
    stage.command(brightness=0.6)
    stage.artnet(33)
    poll(stage, art_address(0x0C))
    stage.artnet(80)
    assert poll(stage, art_address(command))[0]["failsafe"] == bits
    stage.wait(60)
    assert stage.level == level
    stage.artnet(5)
    assert stage.level == 5


def test_a_locked_node_changes_nothing_and_says_so():
    stage = Stage(artnet={"locked": True})
    stage.artnet(9)
    for request in (art_address(long=b"Mine", out=0x85), art_address(0x90), art_address(0x04)):
        assert poll(stage, request)[0]["report"].startswith("#000f")
    assert (stage.rig.overrides.summary(), stage.shown) == ({}, [0, 9])


def test_a_flood_of_polls_is_limited_and_counted():
    stage = rig_of(range(1, 65))
    for n in range(2000):
        stage.receive(art_poll(), f"10.0.{n // 250}.{n % 250 + 1}")
        stage.wait(0.001)
    assert 1000 < len(stage.replies) <= 2 * MAX_PACKETS_PER_S + 8
    assert stage.rig.inputs.table.dropped["reply_limit"] > 1000
