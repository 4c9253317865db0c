"""Finds senders whose data is shown in the wrong place, and suggests the setting that mends it."""

from collections.abc import Iterator
from dataclasses import replace

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.inputs.merge.ddp_input import DdpInput
from dm16x_bridge.inputs.merge.ddp_sender import DdpSender
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, SACN, Source
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols import ddp
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.text import quoted

PROTOCOL_NAMES = {ARTNET: "Art-Net", SACN: "sACN", DDP: "DDP"}
_PIXEL_NAMES = {ddp.RGB: "RGB", ddp.RGBW: "RGBW"}
_LIGHTS_BY_16_BIT_TYPE = {0x0C: "rgb", 0x1C: "rgbw"}  # By DDP's data type.
_MOST = 32
_SETTLED_S = 3.0  # By then a sender that skips unchanged packets has sent each of them.
_USED_BY = {DDP: " Pixel software, such as xLights, WLED and LedFx, sends it."}


def setting(section: str, key: str | None, value: object) -> Json:
    """Describe a change to a top-level section of the file, for the page to apply."""
    return {"path": [section] if key is None else [section, key], "value": value}


def describe_protocols_off(config: Config) -> list[Json]:
    """List the protocols that are off. Their ports are closed, so no sender can be named."""
    return [
        {
            "protocol": protocol,
            "text": f"{name} is off.{_USED_BY.get(protocol, '')} "
            f'To receive it, set "{protocol}: true".',
            "setting": setting(protocol, None, True),
        }
        for protocol, name in PROTOCOL_NAMES.items()
        if protocol not in config.inputs
    ]


def pixels_by_length(sender: DdpSender, receiver: DdpInput) -> str | None:
    """Return "RGB" or "RGBW" if plain bytes are just enough for the lights as pixels of that kind.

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


class Suggestions:
    """Makes entries for the status frame's `unshown`."""

    def __init__(self) -> None:
        self._config: Config | None = None
        self._strips: list[_Strip] = []

    def describe(self, rig: RigView, now: float) -> list[Json]:
        if rig.config is not self._config:
            self._config = rig.config
            self._strips = _strips_of(rig.config)
        entries = [entry for strip in self._strips if (entry := strip.suggestion(rig))]
        for sender in list(rig.inputs.ddp.senders.values()):
            if not sender.has_gone(now):
                entries += _about_ddp_sender(sender, rig, now)
        return entries[:_MOST]


class _Strip:
    """A light of several pixels, which a sender may break into universes at another slot."""

    def __init__(self, light: Light, first_slots: set[int]) -> None:
        """`first_slots` holds the slot at which each light of the patch starts."""
        self._light = light
        self._universe = light.universes[0]
        first_slot = self._universe * SLOTS
        in_first_universe = light.slot_numbers[light.slot_numbers < first_slot + SLOTS]
        self._end = int(in_first_universe[-1]) - first_slot + 1  # Its last address there.
        spare_slots = range(first_slot + self._end, first_slot + SLOTS)
        runs_on = len(light.universes) > 1
        self._has_spare_slots = runs_on and first_slots.isdisjoint(spare_slots)
        # The highest spare slot that a source has lit. It is kept, as effects have dark moments.
        self._highest_lit: tuple[Source, int] | None = None
        self._splits: dict[int | None, Light] = {}

    def suggestion(self, rig: RigView) -> Json | None:
        universe = rig.inputs.universes.get(self._universe)
        for source in universe.merge.winners if universe else ():
            if source.protocol == DDP:
                continue
            count = self._slots_per_universe(source, rig)
            if count and self._sends_next_universe(source, rig) and self._can_split_at(count):
                if self._sends_rgb_to_other_pixels(source, rig):
                    return self._entry_about_pixels(source)
                return self._entry(source, count)
        return None

    def _sends_rgb_to_other_pixels(self, source: Source, rig: RigView) -> bool:
        """Return whether the sender has just three slots for each pixel, though they need more."""
        light = self._light
        assert light.dmx
        if len(light.emitters) * light.dmx.width <= ddp.RGB:
            return False
        universes = [rig.inputs.universes.get(number) for number in light.universes]
        slots_sent = sum(
            other.slot_count
            for universe in filter(None, universes)
            for other in list(universe.sources.values())
            if _is_same_sender(other, source)
        )
        spare_slots = slots_sent - (light.dmx.address - 1) - light.cells * ddp.RGB
        return spare_slots in (0, 1)  # Art-Net rounds a packet's length up to an even number.

    def _entry_about_pixels(self, source: Source) -> Json:
        light = self._light
        return {
            "cause": "data_type",
            "protocol": source.protocol,
            "sender": source.address,
            "universe": self._universe,
            "text": f"{source.address} sends just enough slots for light {quoted(light.id)} as "
            f"8-bit RGB pixels, but the light takes {light.footprint}. If its colours are mixed "
            "up, give the sender and the light the same kind of pixel.",
        }

    def _slots_per_universe(self, source: Source, rig: RigView) -> int | None:
        """Return where the source breaks, if there is evidence that the light breaks elsewhere."""
        count = source.slot_count
        if count < self._end:
            return count
        if count == self._end or not self._has_spare_slots:
            return None
        if self._last_packet_fits(source, count, rig):
            return count
        # A console sends 512 slots whatever it uses, so only slots that it has lit are evidence.
        highest = len((source.levels or b"")[:count].rstrip(b"\0"))
        if self._highest_lit and self._highest_lit[0] is source:
            highest = max(highest, self._highest_lit[1])
        self._highest_lit = source, highest
        if highest <= self._end:
            return None
        whole_pixels = self._split_at(None).slot_numbers
        whole_end = int(whole_pixels[whole_pixels // SLOTS == self._universe][-1]) % SLOTS + 1
        return whole_end if highest <= whole_end < count else count

    def _last_packet_fits(self, source: Source, count: int, rig: RigView) -> bool:
        """Return whether the source's last packet ends just where the light would, split so."""
        number, address = self._split_at(count).last_slot
        universe = rig.inputs.universes.get(number)
        sources = list(universe.sources.values()) if universe else []
        return address < count and any(
            _is_same_sender(other, source) and other.slot_count == address for other in sources
        )

    def _sends_next_universe(self, source: Source, rig: RigView) -> bool:
        number = self._universe + 1
        if universe := rig.inputs.universes.get(number):
            return any(_is_same_sender(other, source) for other in list(universe.sources.values()))
        if source.protocol == ARTNET:
            number = rig.config.port_address(number)
        heard = rig.inputs.unpatched.heard.get((source.protocol, number))
        return heard is not None and heard.sender in (source.name, source.address)

    def _can_split_at(self, count: int) -> bool:
        return dmx_problem(self._split_at(count)) is None

    def _split_at(self, count: int | None) -> Light:
        assert self._light.dmx
        if count not in self._splits:
            if len(self._splits) > 2:
                self._splits.clear()
            dmx = replace(self._light.dmx, slots_per_universe=count)
            self._splits[count] = replace(self._light, dmx=dmx)
        return self._splits[count]

    def _entry(self, source: Source, count: int) -> Json:
        light = self._light
        assert light.dmx
        pixel_slots = len(light.emitters) * light.dmx.width
        master_slots = light.dmx.master * light.dmx.width
        slots_in_step = min(count, self._end) - (light.dmx.address - 1) - master_slots
        first_wrong = max(slots_in_step, 0) // pixel_slots * light.cell_size
        return {
            "cause": "slots_per_universe",
            "protocol": source.protocol,
            "sender": source.address,
            "universe": self._universe,
            "text": f"{source.address} fills {count} slots of universe {self._universe} before it "
            f"goes on to the next, but light {quoted(light.id)} reads up to slot {self._end}. "
            f"If it is wrong from pixel {first_wrong} on, "
            f'set "slots_per_universe: {count}" in its "dmx".',
            "setting": {"light": light.id, "path": ["dmx", "slots_per_universe"], "value": count},
        }


def _strips_of(config: Config) -> list[_Strip]:
    lights = [light for light in config.lights.values() if light.dmx]
    first_slots = {int(light.slot_numbers[0]) for light in lights}
    return [_Strip(light, first_slots) for light in lights if light.cells > 1]


def _is_same_sender(one: Source, other: Source) -> bool:
    return (one.protocol, one.address) == (other.protocol, other.address)


def _about_ddp_sender(sender: DdpSender, rig: RigView, now: float) -> Iterator[Json]:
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
    """Return whether a data type names pixels that are neither converted nor right as they are."""
    if not ddp.names_pixels(data_type) or ddp.pixel_bytes(data_type):
        return False
    kind = _LIGHTS_BY_16_BIT_TYPE.get(data_type)
    return not all(
        light.type == kind and light.dmx.bits == 16 and not light.dmx.master
        for light in config.lights.values()
        if light.dmx
    )


def _fills_whole_lights(sender: DdpSender, config: Config) -> bool:
    """Return whether a sender's data starts just where a light does, and ends where one does."""
    lights = [light for light in config.lights.values() if light.dmx]
    spans = [sender.layout.bytes_of(light.slot_numbers) for light in lights]
    starts_with_one = any(first == sender.first for first, _ in spans)
    return starts_with_one and any(end == sender.end for _, end in spans)


def _leaves_the_start_dark(sender: DdpSender, rig: RigView, now: float) -> bool:
    """One that also runs past the patch is left out, since `unpatched` has that suggestion."""
    if not 0 < sender.first < sender.end or now - sender.stray_at < _SETTLED_S:
        return False
    universe = rig.inputs.universes.get(sender.layout.stretches[0].universe)
    sources = list(universe.sources.values()) if universe else []
    has_other_source = any(source.key != sender.address for source in sources)
    if now - sender.started_at <= _SETTLED_S or has_other_source:
        return False
    return not _fills_whole_lights(sender, rig.config)
