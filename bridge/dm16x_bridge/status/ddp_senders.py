"""Finds DDP senders whose kind of pixel or first offset does not fit the lights."""

from collections.abc import Iterator

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.ddp_input import DdpInput
from dm16x_bridge.inputs.merge.ddp_sender import DdpSender
from dm16x_bridge.inputs.merge.source import DDP, TIMEOUT_S
from dm16x_bridge.protocols import ddp
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.settings import setting
from dm16x_bridge.text import quoted

_PIXEL_NAMES = {ddp.RGB: "RGB", ddp.RGBW: "RGBW"}
_LIGHTS_BY_16_BIT_TYPE = {0x0C: "rgb", 0x1C: "rgbw"}  # By DDP's data type.
STRAY_S = 10.0  # For this long, a sender is listed after it sent offsets outside the patch.
_SETTLED_S = 3.0  # By then a sender that skips unchanged packets has sent each of them.


def pixels_by_length(sender: DdpSender, receiver: DdpInput) -> str | None:
    """Returns "RGB" or "RGBW" if a frame has just the length of the lights as such pixels.

    It is None if the lights' slots are such pixels anyway, or if the sender states its data type.
    """
    if ddp.names_pixels(sender.data_type) or sender.first != 0:
        return None
    end = sender.end
    if end == sender.layout.size:
        end = max(end, sender.stray[1] - receiver.first_offset)
    for pixel_bytes, layout in receiver.layout.for_pixels.items():
        if end == layout.size != sender.layout.size:
            return _PIXEL_NAMES[pixel_bytes]
    return None


def disturbs_others(sender: DdpSender, rig: RigView, now: float) -> bool:
    """Returns whether a first offset that suits this sender would take light from another.

    It would move the data of every other DDP sender, and lay this one's over the first lights.
    """
    others = [other for other in list(rig.inputs.ddp.senders.values()) if other is not sender]
    if any(now - other.hit_at <= TIMEOUT_S[DDP] for other in others):
        return True
    length = max(sender.end - sender.first, 0)
    if now - sender.stray_at < STRAY_S:
        length += sender.stray[1] - sender.stray[0]
    universes = (rig.inputs.universes.get(s.universe) for s in sender.layout.between(0, length))
    sources = [source for one in universes if one for source in list(one.sources.values())]
    return any(source.key != sender.address for source in sources)


def check_ddp_sender(sender: DdpSender, rig: RigView, now: float) -> Iterator[Json]:
    """Yields an entry for each way in which a sender's data may be shown wrongly."""
    about = {"protocol": DDP, "sender": sender.address}
    if light_id := sender.layout.misaligned_light:
        kind = _PIXEL_NAMES[ddp.pixel_bytes(sender.data_type)]
        text = (
            f"{sender.address} sends {kind} pixels by DDP, but light {quoted(light_id)} starts in "
            "the middle of one, so its colours are mixed up. Give the dimmers and white lights "
            "DMX addresses after those of the coloured lights."
        )
        yield about | {"cause": "data_type", "text": text}
    elif _needs_unknown_conversion(sender.data_type, rig.config):
        text = (
            f"{sender.address} sends DDP of data type 0x{sender.data_type:02X}, which the bridge "
            "does not convert, so each byte goes to one slot. If the light looks wrong, "
            "have it send 8-bit RGB or RGBW."
        )
        yield about | {"cause": "data_type", "text": text}
    elif now - sender.started_at > _SETTLED_S and (
        sent := pixels_by_length(sender, rig.inputs.ddp)
    ):
        text = (
            f"{sender.address} sends by DDP just enough bytes for your lights as {sent} pixels, "
            f"but it does not state that, so each byte goes to one of the lights' "
            f"{sender.layout.size} slots. If the colours are mixed up, have it send the slots "
            "that the lights have, with any white, fine and master slots. "
            f"Or make them {sent} lights of 8 bits, with no master."
        )
        yield about | {"cause": "data_type", "text": text}
    if _leaves_the_start_dark(sender, rig, now):
        start = rig.inputs.ddp.first_offset + sender.first
        text = (
            f"{sender.address} sends DDP only from offset {start} on, so the first lights get "
            f'nothing. If its data is meant to start there, set "ddp: {{first_offset: {start}}}".'
        )
        change = setting(DDP, "first_offset", start)
        yield about | {"cause": "first_offset", "text": text, "setting": change}


def _needs_unknown_conversion(data_type: int, config: Config) -> bool:
    """Returns whether a data type names pixels that are neither converted nor right as they are."""
    if not ddp.names_pixels(data_type) or ddp.pixel_bytes(data_type):
        return False
    kind = _LIGHTS_BY_16_BIT_TYPE.get(data_type)
    return not all(
        light.type == kind and light.dmx.bits == 16 and not light.dmx.master
        for light in config.lights.values()
        if light.dmx
    )


def _fills_whole_lights(sender: DdpSender, config: Config) -> bool:
    """Returns whether a sender's data starts just where a light does, and ends where one does."""
    lights = [light for light in config.lights.values() if light.dmx]
    spans = [sender.layout.bytes_of(light.slot_numbers) for light in lights]
    starts_with_one = any(first == sender.first for first, _ in spans)
    return starts_with_one and any(end == sender.end for _, end in spans)


def _leaves_the_start_dark(sender: DdpSender, rig: RigView, now: float) -> bool:
    """Returns whether a sender's data starts so late that the first lights get nothing.

    A sender that also runs past the patch is left out, since `unpatched` has that suggestion.
    """
    if not 0 < sender.first < sender.end or now - sender.stray_at < _SETTLED_S:
        return False
    if now - sender.started_at <= _SETTLED_S or disturbs_others(sender, rig, now):
        return False
    return not _fills_whole_lights(sender, rig.config)
