"""What Hyperion, WLED, xLights and QLC+ send is shown, or the status suggests the right setting."""

import pytest

from dm16x_bridge.status.suggestions import Suggestions, describe_protocols_off
from dm16x_bridge.status.unpatched import describe_unpatched
from dm16x_bridge.status.unshown import describe_unshown
from tests.support import packets
from tests.support.stage import Stage, dimmers

RGB = 0x0B
RGBW = 0x1B


def strip(pixels, kind="rgb", **dmx):
    light = dimmers(pixels, type=kind, dmx={"universe": 1} | dmx)
    return Stage([light], {"count": pixels * 5 // 24 + 1}, ddp=True)


def suggested(stage):
    entries = describe_unpatched(stage.rig, stage.now)
    entries += Suggestions().describe(stage.rig, stage.now)
    return [(e["setting"]["path"][-1], e["setting"]["value"]) for e in entries if "setting" in e]


def test_hyperions_length_that_is_rounded_up_to_even_lights_every_led():
    stage = strip(15)
    for sequence in range(1, 6):
        stage.artnet([sequence] * 45, length=46, sequence=sequence)
        assert stage.frame[:45] == [sequence] * 45
    stage.artnet([9] * 44, length=46, sequence=6)
    (entry,) = describe_unshown(stage.rig, stage.now)
    assert stage.level == 5 and "fewer slots than stated" in entry["text"]


@pytest.mark.parametrize(
    ("kind", "dmx", "data_type", "data", "shown"),
    [
        ("rgbw", {}, RGB, [1, 2, 3, 4, 5, 6], [1, 2, 3, 0, 4, 5, 6, 0]),
        ("rgbw", {}, 0x0A, [1, 2, 3, 4, 5, 6], [1, 2, 3, 0, 4, 5, 6, 0]),
        ("rgbww", {}, RGB, [1, 2, 3, 4, 5, 6], [1, 2, 3, 0, 0, 4, 5, 6, 0, 0]),
        ("rgb", {"bits": 16}, RGB, [1, 2, 3, 4, 5, 255], [1, 2, 3, 4, 5, 255]),
        ("rgb", {"master": True}, RGB, [1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6]),
        ("rgb", {"master": True, "bits": 16}, RGB, [1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, 6]),
        ("rgb", {"mode": "single"}, RGBW, [1, 2, 3, 10], [11, 12, 13] * 2),
        ("rgb", {}, RGBW, [1, 2, 3, 0, 4, 5, 200, 100], [1, 2, 3, 104, 105, 255]),
        ("rgbw", {}, RGBW, [1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 3, 4, 5, 6, 7, 8]),
        ("rgbww", {}, RGBW, [1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 3, 4, 4, 5, 6, 7, 8, 8]),
        ("rgbw", {}, 0x00, [1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 3, 4, 5, 6, 7, 8]),
        ("rgbw", {}, 0x01, [1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 3, 4, 5, 6, 7, 8]),
    ],
)
def test_ddp_pixels_are_converted_to_the_lights_slots(kind, dmx, data_type, data, shown):
    stage = strip(2, kind, **dmx)
    stage.ddp(data, kind=data_type)
    assert stage.frame[: len(shown)] == shown
    assert describe_unpatched(stage.rig, stage.now) == []
    assert Suggestions().describe(stage.rig, stage.now) == []


@pytest.mark.parametrize("split", [{}, {"slots_per_universe": 511}])
def test_converted_pixels_run_on_over_packets_and_universes(split):
    stage = strip(600, "rgbw", **split)
    data = [n % 251 for n in range(1800)]
    stage.ddp(data[:1440], flags=0x40)
    stage.ddp(data[1440:], 1440)
    assert stage.frame[:2400] == [v for n in range(0, 1800, 3) for v in (*data[n : n + 3], 0)]


def test_a_sender_that_changes_its_data_type_is_followed():
    stage = strip(2, "rgbw")
    stage.ddp([9] * 8, kind=RGBW)
    stage.ddp([1] * 6, kind=RGB)
    stage.ddp([], kind=0)
    assert stage.frame[:8] == [1, 1, 1, 0] * 2


def test_pixels_that_cannot_be_converted_are_named():
    lights = [dimmers(1, id="house"), dimmers(2, id="wash", type="rgb", dmx={"address": 10})]
    stage = Stage(lights, ddp=True)
    stage.ddp([1] * 6, kind=RGB)
    stage.ddp([1] * 6, kind=0x13, address="10.0.0.9")
    misaligned, hsl = (entry["text"] for entry in Suggestions().describe(stage.rig, stage.now))
    assert 'light "wash" starts in the middle' in misaligned and "type 0x13" in hsl


@pytest.mark.parametrize(
    ("kind", "dmx", "length", "named"),
    [
        ("rgbw", {}, 300, "as RGB pixels"),
        ("rgb", {"bits": 16}, 300, "as RGB pixels"),
        ("rgb", {"master": True}, 300, "as RGB pixels"),
        ("rgb", {}, 400, "as RGBW pixels"),
        ("rgb", {}, 300, None),
        ("rgb", {}, 150, None),
        ("rgbw", {}, 400, None),
        ("rgb", {"master": True}, 301, None),
    ],
)
def test_plain_bytes_that_look_like_other_pixels_are_named(kind, dmx, length, named):
    stage = strip(100, kind, **dmx)
    stage.stream(4, lambda: stage.ddp([9] * length, kind=1), rate_hz=2)
    texts = [entry["text"] for entry in Suggestions().describe(stage.rig, stage.now)]
    assert [named in text for text in texts] == [True] if named else texts == []
    assert "Patch more" not in str(describe_unpatched(stage.rig, stage.now))


@pytest.mark.parametrize(("bits", "notes"), [(16, 0), (8, 1)])
def test_16_bit_pixels_get_a_note_only_if_the_light_has_other_slots(bits, notes):
    stage = strip(2, bits=bits)
    stage.ddp([9] * 12, kind=0x0C)
    assert len(Suggestions().describe(stage.rig, stage.now)) == notes


@pytest.mark.parametrize(("data_type", "size"), [(1, 3), (RGB, 3), (RGBW, 4)])
@pytest.mark.parametrize(("first_pixel", "is_suggested"), [(2, False), (3, True)])
def test_a_sender_that_drives_just_a_later_light_gets_no_suggestion(
    data_type, size, first_pixel, is_suggested
):
    lights = [dimmers(2, id=f"l{n}", type="rgb", dmx={"address": 1 + 10 * n}) for n in range(3)]
    stage = Stage(lights, ddp=True)
    stage.stream(4, lambda: stage.ddp([9] * 2 * size, first_pixel * size, kind=data_type))
    assert suggested(stage) == [("first_offset", first_pixel * size)] * is_suggested


def test_a_universe_is_not_listed_as_unpatched_once_a_setting_has_patched_it():
    stage = strip(2)
    stage.artnet([9] * 6, port_address=1)
    assert suggested(stage) == [("first_port_address", 1)]
    stage.rig.inputs.artnet.configure({1: 1}, 100)
    assert describe_unpatched(stage.rig, stage.now) == []


def test_the_name_of_a_stored_picture_is_not_shown_as_light():
    stage = strip(2)
    stage.ddp(b"a.gif", flags=0x49)
    (entry,) = describe_unshown(stage.rig, stage.now)
    assert not any(stage.frame) and "stored picture" in entry["text"]


def send_split(stage, protocol, data, size, padded=False):
    for number, start in enumerate(range(0, len(data), size)):
        slots = data[start : start + size]
        slots += [0] * (512 - len(slots)) * padded
        if protocol == "artnet":
            stage.artnet(slots, port_address=number)
        else:
            packet = bytearray(packets.sacn_data(number + 1, slots)[: 126 + len(slots)])
            packet[123:125] = (len(slots) + 1).to_bytes(2)
            stage.receive(bytes(packet))


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
@pytest.mark.parametrize(
    ("pixels", "kind", "in_file", "sent"),
    [
        (200, "rgb", None, 450),
        (200, "rgb", None, 512),
        (160, "rgb", None, 450),
        (200, "rgbw", None, 510),
        (200, "rgb", 512, 510),
        (400, "rgb", 450, 510),
    ],
)
def test_another_number_of_slots_to_a_universe_is_suggested(protocol, pixels, kind, in_file, sent):
    data = [n % 250 + 1 for n in range(pixels * len(kind))]
    stage = strip(pixels, kind, **({"slots_per_universe": in_file} if in_file else {}))
    send_split(stage, protocol, data, sent)
    assert ("slots_per_universe", sent) in suggested(stage)
    mended = strip(pixels, kind, slots_per_universe=sent)
    send_split(mended, protocol, data, sent)
    assert mended.frame[: len(data)] == data and suggested(mended) == []


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_rgb_pixels_for_an_rgbw_strip_are_not_blamed_on_the_slots_per_universe(protocol):
    stage = strip(300, "rgbw")
    send_split(stage, protocol, [9] * 900, 510)
    (entry,) = Suggestions().describe(stage.rig, stage.now)
    assert "as 8-bit RGB pixels, but the light takes 1200" in entry["text"]
    assert "setting" not in entry


def test_a_dark_frame_of_512_slots_is_known_by_the_length_of_its_last_packet():
    stage = strip(200)
    send_split(stage, "artnet", [0] * 600, 512)
    assert suggested(stage) == [("slots_per_universe", 512)]


def test_the_suggestion_outlasts_a_dark_moment_of_the_effect():
    stage = strip(200)
    suggestions = Suggestions()
    for level in (9, 0):
        send_split(stage, "artnet", [level] * 600, 512, padded=True)
        (entry,) = suggestions.describe(stage.rig, stage.now)
        assert "from pixel 170 on" in entry["text"]  # Pixels count from 0, as on the page.


def test_a_console_that_pads_to_512_or_drives_part_of_a_strip_gets_no_suggestion():
    stage = strip(200)
    send_split(stage, "artnet", [9] * 600, 510, padded=True)
    assert suggested(stage) == []
    stage = strip(200)
    stage.artnet([9] * 300)
    assert suggested(stage) == []


@pytest.mark.parametrize(
    ("in_file", "start", "length", "right"),
    [
        (0, 512, 1800, 512),
        (0, 512, 900, 512),
        (512, 0, 1800, 0),
        (0, 0, 2400, None),
        (512, 0, 4000, None),
        (512, 512, 1800, None),
    ],
)
def test_xlights_that_keeps_its_channel_numbers_gets_first_offset(in_file, start, length, right):
    stage = Stage([dimmers(600, type="rgb")], {"count": 75}, ddp={"first_offset": in_file})

    def send():
        for at in range(0, length, 1440):
            is_last = at + 1440 >= length
            stage.ddp([7] * min(1440, length - at), start + at, flags=0x40 | is_last, kind=0)

    stage.stream(4, send, rate_hz=2)
    assert suggested(stage) == ([] if right is None else [("first_offset", right)])


def test_a_ddp_sender_that_has_gone_leaves_nothing_behind():
    stage = Stage(ddp=True, on_loss={"hold_s": 0, "fade_s": 0})
    stage.ddp([7] * 24)
    stage.wait(3)
    stage.stream(1, lambda: stage.ddp([]))
    assert stage.shown == [0, 7, 0]
    stage.ddp([1, 2])
    assert stage.frame == [1, 2] + [0] * 22


def test_a_protocol_that_is_off_is_listed_with_the_setting_that_turns_it_on():
    (entry,) = describe_protocols_off(Stage().rig.config)
    assert entry["text"].startswith("DDP is off.")
    assert entry["setting"] == {"path": ["ddp"], "value": True}
    assert describe_protocols_off(Stage(ddp=True).rig.config) == []


def counting_sender(stage, protocol, first, levels):
    """Returns a function that sends the next packet of a program with its own counter."""
    sent = []

    def send():
        number = first + len(sent)
        sent.append(levels(len(sent)))
        if protocol == "artnet":
            stage.artnet([sent[-1], 0], sequence=number % 255 + 1)
        else:
            stage.sacn([sent[-1]], sequence=number)

    return send


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@pytest.mark.parametrize("ahead", [0, 1, 2, 7, 19, 20, 100, 200, 240, 253, 254])
@pytest.mark.parametrize("idle_every", [1, 3, 40])
def test_two_copies_of_one_program_are_two_sources_and_merge(protocol, ahead, idle_every):
    stage = Stage()
    playing = counting_sender(stage, protocol, 30, lambda frame: 100 + frame % 100)
    idle = counting_sender(stage, protocol, 30 + ahead, lambda _: 0)
    for frame in range(420):
        if frame == 130:
            del stage.sent[:-1]
        playing()
        stage.wait(0.01)
        if frame % idle_every == 0:
            idle()
        stage.wait(0.015)
    assert stage.shown == [100 + frame % 100 for frame in range(129, 420)]
    assert len(stage.rig.inputs.universes[1].sources) == 2


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
@pytest.mark.parametrize("ahead", [3, 7, 18, 19, 20, 100, 128, 200, 236, 240, 253])
@pytest.mark.parametrize("idle_every", [1, 3, 40])
def test_a_second_copy_that_starts_dark_never_darkens_the_first(protocol, ahead, idle_every):
    stage = Stage()
    playing = counting_sender(stage, protocol, 30, lambda _: 200)
    stage.stream(1, playing)
    (source,) = stage.rig.inputs.universes[1].sources.values()
    idle = counting_sender(stage, protocol, source.tracker.sequence + 1 + ahead, lambda _: 0)
    del stage.sent[:-1]
    for frame in range(130):
        playing()
        stage.wait(0.01)
        if frame % idle_every == 0:
            idle()
        stage.wait(0.015)
    assert set(stage.shown) == {200}


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_a_last_packet_that_jumps_is_shown_when_no_second_copy_follows(protocol):
    stage = Stage()
    stage.stream(1, counting_sender(stage, protocol, 30, lambda _: 200))
    getattr(stage, protocol)([0, 0], sequence=170)
    stage.wait(0.25)
    assert stage.level == 0


@pytest.mark.parametrize("stays", [0, 1])
def test_either_copy_may_stop_and_start_again(stays):
    stage = Stage()
    programs = [counting_sender(stage, "sacn", n, lambda _, n=n: n) for n in (50, 150)]
    for _ in range(2):
        stage.stream(2, *programs)
        assert stage.level == 150 and len(stage.rig.inputs.universes[1].sources) == 2
        stage.stream(3, programs[stays])
        assert stage.level == (50, 150)[stays]
        assert len(stage.rig.inputs.universes[1].sources) == 1


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_a_network_that_swaps_packets_makes_no_second_source(protocol):
    stage = Stage()
    for first in range(20, 240, 4):
        for number in (first, first + 2, first + 1, first + 3):
            getattr(stage, protocol)([number, 0], sequence=number)
        stage.wait(0.05)
    assert stage.shown == sorted(stage.shown)
    assert len(stage.rig.inputs.universes[1].sources) == 1


@pytest.mark.parametrize("stride", range(120, 137))
def test_one_counter_for_many_universes_makes_no_second_source(stride):
    stage = Stage()
    for frame in range(1, 40):
        stage.artnet([200 - frame, 0], sequence=frame * stride % 255 + 1)
        stage.wait(0.025)
        assert stage.level == 200 - frame


@pytest.mark.parametrize("ddp_packets", range(1, 17))
@pytest.mark.parametrize("levels", [lambda frame: frame, lambda frame: frame % 2 * 255])
def test_wled_loses_no_frame_though_ddp_keeps_resetting_its_counter(ddp_packets, levels):
    stage = Stage()
    counter = 0
    for frame in range(200):
        for _ in range(ddp_packets):
            counter = (0 if counter > 15 else counter) + 1
        counter += 1
        stage.artnet([levels(frame), 0], sequence=counter)
        stage.wait(0.024)
        assert frame < 50 or stage.level == levels(frame), frame


def test_an_sacn_sender_that_never_counts_is_followed():
    stage = Stage()
    for frame in range(200):
        stage.sacn([frame], sequence=0)
        stage.wait(0.025)
        assert frame < 8 or stage.level == frame
