"""The decoders agree with other libraries, and refuse damaged packets."""

from contextlib import suppress
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_artnet import Artnet
from sacn.messages.data_packet import DataPacket, calculate_multicast_addr
from sacn.messages.universe_discovery import UniverseDiscoveryPacket
from stupidArtnet import StupidArtnet

from dm16x_bridge.protocols import artnet, rdm, sacn
from dm16x_bridge.protocols.fields import MalformedError
from tests.support import packets

byte = st.integers(0, 255)
sacn_packets = st.builds(
    DataPacket,
    cid=st.binary(min_size=16, max_size=16).map(tuple),
    sourceName=st.text(st.characters(categories=["L", "N"]), max_size=15),
    universe=st.integers(1, 63_999),
    dmxData=st.binary(max_size=512).map(tuple),
    priority=st.integers(0, 200),
    sequence=byte,
    streamTerminated=st.booleans(),
    previewData=st.booleans(),
    forceSync=st.booleans(),
    sync_universe=st.integers(0, 63_999),
    dmxStartCode=byte,
)


@given(sacn_packets)
def test_sacn_agrees_with_the_sacn_library(packet):
    raw = bytes(packet.getBytes())
    theirs = DataPacket.make_data_packet(raw)
    header, sequence, slots = sacn.decode_data(raw)
    assert (sequence, tuple(slots)) == (theirs.sequence, theirs.dmxData)
    assert header == sacn.Header(
        bytes(theirs.cid),
        theirs.sourceName,
        theirs.priority,
        theirs.syncAddr,
        theirs.option_PreviewData,
        theirs.option_StreamTerminated,
        theirs.option_ForceSync,
        theirs.universe,
        theirs.dmxStartCode,
        512,
    )
    assert sacn.group(header.universe) == calculate_multicast_addr(theirs.universe)


def python_artnet_reads(raw):
    receiver = SimpleNamespace(DEBUG=False, packet_buffer=[None] * 0x8000)
    packet = Artnet.artnet_packet_to_array(receiver, raw, None)
    return packet.universe, packet.physical, packet.sequence, bytes(packet.data)


@given(st.integers(0, 0x7FFF), st.binary(min_size=2, max_size=512))
def test_artdmx_from_stupidartnet_agrees_with_python_artnet(port_address, slots):
    slots += bytes(len(slots) % 2)
    sender = StupidArtnet("127.0.0.1", port_address & 0xF, len(slots))
    sender.set_simplified(False)
    sender.set_subnet(port_address >> 4 & 0xF)
    sender.set_net(port_address >> 8)
    raw = bytes(sender.packet_header) + slots
    sender.close()
    assert artnet.decode_dmx(raw) == python_artnet_reads(raw) == (port_address, 0, 0, slots)


@given(st.integers(0, 0x7FFF), st.binary(max_size=512), byte, byte)
def test_every_artdmx_field_agrees_with_python_artnet(port_address, slots, sequence, physical):
    raw = packets.art_dmx(port_address, slots, sequence, physical)
    assert artnet.decode_dmx(raw) == python_artnet_reads(raw)
    ours = python_artnet_reads(artnet.encode_dmx(port_address, sequence, slots))
    assert ours == (port_address, 0, sequence, slots + bytes(len(slots) % 2))


def test_sync_and_discovery_from_the_sacn_library():
    sync = packets.sacn_sync(7000, "Desk", 9)
    assert sacn.decode_data(sync) is None
    assert sacn.decode_extended(sync) == (bytes(packets.cid("Desk")), 9, 7000)
    packet = UniverseDiscoveryPacket(packets.cid("Desk"), "Desk", (1, 300, 63_999))
    assert sacn.decode_extended(bytes(packet.getBytes())) == ("Desk", (1, 300, 63_999))


def test_ipv6_groups_follow_the_standard():
    assert sacn.group(0x1234, ipv6=True) == "ff18::8300:1234"


def test_a_name_cannot_carry_control_characters():
    header, _, _ = sacn.decode_data(packets.sacn_data(1, [], "a\x1b[2J\nb"))
    assert header.name == "a\ufffd[2J b"


@pytest.mark.parametrize(
    ("offset", "value"), [(4, 0), (21, 5), (43, 9), (108, 201), (113, 0xFB), (117, 1), (123, 3)]
)
def test_a_wrong_sacn_field_is_malformed(offset, value):
    raw = bytearray(packets.sacn_data(1, [1]))
    raw[offset] = value
    with pytest.raises(MalformedError):
        sacn.decode_data(bytes(raw))


def test_every_truncation_is_malformed():
    for raw, decode in (
        (packets.sacn_data(1, [1]), sacn.decode_data),
        (
            packets.art_dmx(0, [1] * 19, length=20),  # One byte short is still taken.
            lambda raw: artnet.decode_dmx(raw) or artnet.decode_request(raw),
        ),
        (packets.art_poll(), artnet.decode_request),
        (packets.art_address(), artnet.decode_request),
        (packets.art_rdm(0, bytes(6), 0x20, 0x60)[24:], rdm.decode),
    ):
        assert decode(raw)
        for length in range(len(raw)):
            with pytest.raises(MalformedError):
                decode(raw[:length])


SAMPLES = [packets.sacn_data(1, [1]), packets.sacn_sync(1), packets.art_dmx(0, [1, 2])]
SAMPLES += [
    packets.art_address(),
    packets.art_tod_request(0),
    packets.art_rdm(0, bytes(6), 0x20, 1),
]


@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 130), byte), max_size=4))
def test_damage_never_yields_more_than_a_universe_or_another_error(sample, damage):
    raw = bytearray(sample)
    for offset, value in damage:
        raw[offset % len(raw)] = value
    for first, second in (
        (sacn.decode_data, sacn.decode_extended),
        (artnet.decode_dmx, artnet.decode_request),
    ):
        with suppress(MalformedError):
            data = first(bytes(raw))
            assert len(data[-1]) <= 512 if data else second(bytes(raw)) != raw
