"""Holds a configuration that has passed every check, with nothing left to work out."""

import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config import schema
from dm16x_bridge.config.playlists import Playlist
from dm16x_bridge.config.problems import Problem
from dm16x_bridge.config.rules import Rule
from dm16x_bridge.errors import NotFoundError
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.lights.light import Light, OnLoss
from dm16x_bridge.lights.palettes import Palette
from dm16x_bridge.text import quoted

SIMULATED = "simulated"
BITBANG = "bitbang"
_BANK_0_BITS = 6  # For each output of a DM163.
_BITBANG_HZ = 50_000  # A cautious guess: the true rate depends on the processor.


@dataclass(frozen=True)
class Wiring:
    """Holds the bus and the pins that a chain is wired to."""

    spi: str  # A device's path, SIMULATED or BITBANG.
    speed_hz: int
    gpio: str
    pins: Mapping[str, int]
    pwm_clock: schema.PwmClock | None

    @property
    def bus(self) -> str:
        """Returns the device's path without its chip select, which these chips do not have.

        So spidev0.0 and spidev0.1 are the same bus.
        """
        return re.sub(r"(spidev\d+)\.\d+$", r"\1", self.spi)


@dataclass(frozen=True)
class Policy:
    """Holds how a chain is protected and watched."""

    budget_ma: float | None = None
    heat_dim_to: float | None = None
    heat_recover_s: float = 60.0
    short_check_s: float | None = None
    hold_at_stop: bool = False


@dataclass(frozen=True)
class Chain:
    """Holds one chain of chips. Chains that differ only in `name` or `unused` are equal."""

    id: str
    name: str = field(compare=False)
    settings: ChainSettings
    wiring: Wiring
    policy: Policy
    unused: tuple[int, ...] = field(default=(), compare=False)  # The outputs listed as such.

    @property
    def simulated(self) -> bool:
        return self.wiring.spi == SIMULATED

    @property
    def reports_faults(self) -> bool:
        return self.settings.reports_leds or self.settings.has_alarm

    def unused_outputs(self, lights: Iterable[Light] | None = None) -> NDArray[np.bool_]:
        """Flags the outputs that are listed as unused and, given `lights`, those with no light."""
        unused = np.full(self.settings.outputs, lights is not None)
        for light in lights or ():
            unused[np.asarray(light.outputs)] = False
        unused[list(self.unused)] = True
        return unused

    @property
    def frame_s(self) -> float:
        """Returns how long the bits of a frame, or of a matrix's row, take on the wire."""
        both_banks = self.settings.bank0_is_image or self.settings.matrix is not None
        bits = self.settings.spec.pwm_bits + (_BANK_0_BITS if both_banks else 0)
        speed_hz = _BITBANG_HZ if self.wiring.spi == BITBANG else self.wiring.speed_hz
        return self.settings.pins * bits / speed_hz

    @property
    def hung_s(self) -> float:
        """Returns the time after which a frame or a row that has not gone out has hung."""
        return 1 + 20 * self.frame_s


@dataclass(frozen=True)
class Config:
    """Holds a whole configuration. A protocol that is off has None for its section."""

    name: str
    discovery: bool
    api: schema.Api
    artnet: schema.ArtNet | None
    sacn: schema.Sacn | None
    on_loss: OnLoss
    chains: Mapping[str, Chain]
    lights: Mapping[str, Light]
    palettes: Mapping[str, Palette]  # The file's own, and the built-in ones.
    player: schema.Player
    triggers: schema.Triggers | None
    warnings: tuple[Problem, ...] = ()
    ddp: schema.Ddp | None = None
    playlists: Mapping[str, Playlist] = field(default_factory=dict)
    start_playlist: str | None = None  # With one, `player.on_start` is empty.
    location: schema.Location | None = None
    schedule: tuple[Rule, ...] = ()

    @cached_property
    def inputs(self) -> dict[str, schema.ArtNet | schema.Sacn | schema.Ddp]:
        """Returns the section of each protocol that is on, by its name."""
        sections = (("artnet", self.artnet), ("sacn", self.sacn), ("ddp", self.ddp))
        return {name: section for name, section in sections if section}

    @property
    def ports(self) -> dict[str, tuple[str, int]]:
        """Returns the host and port of each protocol that is on, and of the API."""
        found = {name: (section.host, section.port) for name, section in self.inputs.items()}
        return found | {"api": (self.api.host, self.api.port)}

    @cached_property
    def universes(self) -> list[int]:
        """Returns the universes to listen to: those of the lights, and that of the triggers."""
        of_triggers = {self.triggers.dmx.universe} if self.triggers else set()
        return sorted(self.light_universes | of_triggers)

    @cached_property
    def light_universes(self) -> frozenset[int]:
        return frozenset(number for light in self.lights.values() for number in light.universes)

    @cached_property
    def patched_slots(self) -> NDArray[np.intp]:
        """Returns the lights' slots in order, each numbered as universe × 512 + address - 1."""
        slots = [light.slot_numbers for light in self.lights.values()]
        # Without `return_counts`, numpy would import numpy.ma, which costs 10 ms and 1 MB.
        return np.unique(np.concatenate([np.empty(0, np.intp), *slots]), return_counts=True)[0]

    @cached_property
    def patch_checksum(self) -> int:
        """Returns a number that changes when any light takes other places in `patched_slots`."""
        places = sorted(
            (
                light.id,
                light.type,
                light.footprint,
                int(np.searchsorted(self.patched_slots, light.slot_numbers[0])),
            )
            for light in self.lights.values()
            if light.dmx
        )
        return zlib.crc32(repr(places).encode())

    def port_address(self, universe: int) -> int:
        """Returns the Art-Net Port-Address that the file gives a universe."""
        return (self.artnet.first_port_address if self.artnet else 0) + universe - 1

    def find_light(self, light_id: str) -> Light:
        """Returns the light with this id, or raises NotFoundError."""
        if light_id not in self.lights:
            raise NotFoundError(f"There is no light {quoted(light_id)}.")
        return self.lights[light_id]

    def lights_on(self, chain_id: str) -> list[Light]:
        return [light for light in self.lights.values() if light.chain == chain_id]
