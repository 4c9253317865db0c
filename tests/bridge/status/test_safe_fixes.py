"""No setting is suggested, in a button or in words, that would take light from a working sender."""

import re

import pytest

from dm16x_bridge.status.suggestions import Suggestions
from dm16x_bridge.status.unpatched import describe_unpatched
from tests.support.stage import Stage, dimmers

OTHER = "10.0.0.9"


def rig_of(universes, **top):
    return Stage([dimmers(4, n + 1, id=f"l{n}") for n in range(universes)], **top)


def offered(stage, suggestions=None):
    """Returns the values on offer, after checking that the texts name just the same ones."""
    entries = describe_unpatched(stage.rig, stage.now)
    entries += (suggestions or Suggestions()).describe(stage.rig, stage.now)
    values = [entry["setting"]["value"] for entry in entries if "setting" in entry]
    texts = " ".join(entry.get("text") or entry["suggestion"] for entry in entries)
    named = re.findall(r"(?:first_port_address|first_offset|slots_per_universe): (\d+)", texts)
    assert list(map(int, named)) == values
    return set(values)


def send(stage, *port_addresses, address="10.0.0.2"):
    def frame():
        for port_address in port_addresses:
            stage.artnet(9, address, port_address)

    stage.stream(0.5, frame)


@pytest.mark.parametrize(
    ("universes", "in_file", "wrong", "right"),
    [(1, 1, [0], [1]), (2, 1, [0], [1]), (3, 1, [0, 1], [1, 2]), (3, 0, [5, 6], [0, 1])],
)
def test_the_first_port_address_goes_once_the_console_is_corrected(
    universes, in_file, wrong, right
):
    stage = rig_of(universes, artnet={"first_port_address": in_file})
    send(stage, *wrong)
    assert offered(stage) == {wrong[0]}
    send(stage, *right)
    assert offered(stage) == set()


def test_the_first_port_address_follows_what_the_console_sends_now():
    stage = rig_of(1)
    send(stage, 5)
    send(stage, 7)
    assert offered(stage) == set()  # Art-Net lets 5 rest for 4 s.
    stage.stream(4.5, lambda: stage.artnet(9, port_address=7))
    assert offered(stage) == {7}


@pytest.mark.parametrize("refresh_s", [1, 4])
@pytest.mark.parametrize(("in_file", "static"), [(0, 5), (1, 0)])
def test_a_universe_that_is_only_kept_alive_still_counts(in_file, static, refresh_s):
    stage = rig_of(2, artnet={"first_port_address": in_file})
    for refresh in range(3):
        stage.artnet(9, port_address=static)
        for _ in range(2 * refresh_s):
            send(stage, static + 1)
            assert offered(stage) == {static} or (not refresh and not offered(stage))


def test_nothing_is_offered_once_a_console_with_a_still_look_is_corrected():
    stage = rig_of(2, artnet={"first_port_address": 1})
    stage.stream(3, lambda: stage.artnet(9, port_address=0), rate_hz=1)
    assert offered(stage) == {0}
    for _ in range(6):
        stage.stream(1, lambda: stage.artnet(9, port_address=1), rate_hz=1)
        assert offered(stage) == set()


def test_a_console_that_also_sends_to_other_nodes_is_left_alone():
    stage = rig_of(2, artnet={"first_port_address": 4})
    send(stage, 0, 4)
    assert offered(stage) == set()


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
def test_a_stray_console_gets_no_setting_while_another_works(protocol):
    stage = rig_of(2, artnet={"first_port_address": 1}, ddp=True)
    working = {"artnet": lambda: stage.artnet(9, OTHER, 1), "sacn": lambda: stage.sacn(9)}
    strays = lambda: stage.artnet(9), lambda: stage.ddp([9] * 8, 6000)
    stage.stream(0.5, working[protocol], *strays)
    assert len(describe_unpatched(stage.rig, stage.now)) == 2 and offered(stage) == set()


def test_the_first_offset_goes_once_the_sender_is_corrected():
    stage = Stage(ddp={"first_offset": 512})
    stage.stream(0.5, lambda: stage.ddp([9] * 12, kind=0))
    assert offered(stage) == {0}
    stage.stream(0.5, lambda: stage.ddp([9] * 12, 512, kind=0))
    assert offered(stage) == set()


def test_a_late_first_offset_is_not_offered_while_a_second_sender_has_a_later_light():
    stage = rig_of(3, ddp=True)
    senders = [lambda: stage.ddp([9] * 2, 1, kind=0)]
    stage.stream(4, *senders, rate_hz=2)
    assert offered(stage) == {1}
    stage.stream(1, *senders, lambda: stage.ddp([9] * 4, 8, OTHER, kind=0), rate_hz=2)
    assert offered(stage) == set()


def send_strip(stage, size, address="10.0.0.2", length=None):
    for port_address, slots in enumerate(([9] * size, [9] * (600 - size))):
        stage.artnet(slots + [0] * ((length or 0) - len(slots)), address, port_address)


def test_slots_per_universe_are_offered_only_if_they_suit_every_sender():
    stage = Stage([dimmers(200, type="rgb")], {"count": 25})
    send_strip(stage, 450)
    send_strip(stage, 450, OTHER)
    assert offered(stage) == {450}
    send_strip(stage, 510, OTHER)
    assert offered(stage) == set()


def test_slots_per_universe_go_once_a_console_that_pads_its_packets_is_corrected():
    stage = Stage([dimmers(200, type="rgb")], {"count": 25})
    suggestions = Suggestions()
    send_strip(stage, 512, length=512)
    assert offered(stage, suggestions) == {512}
    send_strip(stage, 510, length=512)
    assert offered(stage, suggestions) == set()
