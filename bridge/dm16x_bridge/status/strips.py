"""Finds sACN and Art-Net senders that break a strip into universes at another slot than we do."""

from dataclasses import replace

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.inputs.merge.source import ARTNET, DDP, Source
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols import ddp
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.text import quoted

_DARK_MOMENT_S = 10.0


class StripCheck:
    """Compares one light of several pixels with what the senders of its universes send."""

    def __init__(self, light: Light, first_slots: set[int]) -> None:
        """`first_slots` holds the slot at which each light of the patch starts."""
        self._light = light
        self._universe = light.universes[0]
        first_slot = self._universe * SLOTS
        in_first_universe = light.slot_numbers[light.slot_numbers < first_slot + SLOTS]
        self._last_address = int(in_first_universe[-1]) - first_slot + 1
        spare_slots = range(first_slot + self._last_address, first_slot + SLOTS)
        runs_on = len(light.universes) > 1
        self._has_spare_slots = runs_on and first_slots.isdisjoint(spare_slots)
        # The highest spare slot that a source has lit. It is kept, as effects have dark moments.
        self._highest_lit = 0
        self._lit_by: Source | None = None
        self._lit_at = 0.0
        self._lights_by_split: dict[int | None, Light] = {}

    def suggestion(self, rig: RigView) -> Json | None:
        """Returns an entry for the status if a winning source does not fit the light."""
        universe = rig.inputs.universes.get(self._universe)
        for source in universe.merge.winners if universe else ():
            if source.protocol == DDP:
                continue
            count = self._slots_per_universe(source, rig)
            if count and self._sends_next_universe(source, rig) and self._can_split_at(count):
                if self._sends_rgb_to_other_pixels(source, rig):
                    return self._entry_about_pixels(source)
                return self._entry_about_split(source, count, rig)
        return None

    def _sends_rgb_to_other_pixels(self, source: Source, rig: RigView) -> bool:
        """Returns whether the sender has just three slots for each pixel, though they need more."""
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
        """Returns where the source breaks, if there is evidence that the light breaks elsewhere."""
        count = source.slot_count
        if count < self._last_address:
            return count
        if count == self._last_address or not self._has_spare_slots:
            return None
        if self._last_packet_fits(source, count, rig):
            return count
        # A console sends 512 slots whatever it uses, so only slots that it has lit are evidence.
        highest = len((source.levels or b"")[:count].rstrip(b"\0"))
        if highest > self._last_address:
            self._lit_at = source.heard_at
        # Light that ends just where the strip does shows that the sender has been corrected.
        ends_with_it = 0 <= self._last_address - highest < len(self._light.emitters)
        is_recent = source.heard_at - self._lit_at < _DARK_MOMENT_S
        if self._lit_by is source and is_recent and not ends_with_it:
            highest = max(highest, self._highest_lit)
        self._highest_lit = highest
        self._lit_by = source
        if highest <= self._last_address:
            return None
        whole_pixels = self._split_at(None).slot_numbers
        whole_end = int(whole_pixels[whole_pixels // SLOTS == self._universe][-1]) % SLOTS + 1
        return whole_end if highest <= whole_end < count else count

    def _last_packet_fits(self, source: Source, count: int, rig: RigView) -> bool:
        """Returns whether the source's last packet ends where the light would with this split."""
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
        heard = rig.inputs.table.unpatched.heard.get((source.protocol, number))
        return heard is not None and heard.sender in (source.name, source.address)

    def _can_split_at(self, count: int) -> bool:
        return dmx_problem(self._split_at(count)) is None

    def _split_at(self, count: int | None) -> Light:
        """Returns the light as it would be with `slots_per_universe: count`."""
        assert self._light.dmx
        if count not in self._lights_by_split:
            if len(self._lights_by_split) > 2:
                self._lights_by_split.clear()
            dmx = replace(self._light.dmx, slots_per_universe=count)
            self._lights_by_split[count] = replace(self._light, dmx=dmx)
        return self._lights_by_split[count]

    def _suits_all_senders(self, source: Source, count: int, rig: RigView) -> bool:
        """Returns whether every other console of the light, even a spare, breaks there too."""
        universes = [rig.inputs.universes.get(number) for number in self._light.universes]
        sources = [list(universe.sources.values()) if universe else [] for universe in universes]
        alike = [other for other in sources[0] if other.slot_count == count < SLOTS]
        return all(
            other.protocol == DDP or any(_is_same_sender(other, one) for one in (source, *alike))
            for some in sources
            for other in some
        )

    def _entry_about_split(self, source: Source, count: int, rig: RigView) -> Json:
        light = self._light
        assert light.dmx
        pixel_slots = len(light.emitters) * light.dmx.width
        master_slots = light.dmx.master * light.dmx.width
        slots_in_step = min(count, self._last_address) - (light.dmx.address - 1) - master_slots
        first_wrong = max(slots_in_step, 0) // pixel_slots * light.cell_size
        entry: Json = {"cause": "slots_per_universe", "protocol": source.protocol}
        entry |= {"sender": source.address, "universe": self._universe}
        remedy = f"have it fill {self._last_address}, since the light has another sender too"
        if self._suits_all_senders(source, count, rig):
            remedy = f'set "slots_per_universe: {count}" in its "dmx"'
            path = ["dmx", "slots_per_universe"]
            entry["setting"] = {"light": light.id, "path": path, "value": count}
        return entry | {
            "text": f"{source.address} fills {count} slots of universe {self._universe} before it "
            f"goes on to the next, but light {quoted(light.id)} reads up to slot "
            f"{self._last_address}. If it is wrong from pixel {first_wrong} on, {remedy}."
        }


def strip_checks(config: Config) -> list[StripCheck]:
    """Returns a check for each light to which a console sends more than one colour."""
    lights = [light for light in config.lights.values() if light.dmx]
    first_slots = {int(light.slot_numbers[0]) for light in lights}
    return [StripCheck(light, first_slots) for light in lights if light.cells > 1]


def _is_same_sender(one: Source, other: Source) -> bool:
    return (one.protocol, one.address) == (other.protocol, other.address)
