"""Holds what set-up is asked to do for one chain, and what it has found out so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dm16x_bridge.commissioning.pixels import FoundLight
from dm16x_bridge.commissioning.verdicts import Verdicts
from dm16x_bridge.config.model import Chain
from dm16x_bridge.config.refitting import refitted, renumbered
from dm16x_bridge.hardware.chips.settings import ChainSettings
from dm16x_bridge.lights.light import Light


@dataclass(frozen=True)
class SetupRequest:
    """Says which chain to check, and how far to go."""

    chain: Chain  # As the file or the owner states it.
    entry: Mapping[str, Any]  # Its keys in the file, which tell a stated value from a default.
    lights: Sequence[Light] = ()  # Those that the file has on this chain.
    is_new: bool = False  # Nobody has stated a current yet, so the LEDs get very little.
    finds_lights: bool = False  # Whether LEDs that are in no light become new lights.
    thorough: bool = False  # Whether it also checks what this rig does not depend on.
    matrix_in_file: ChainSettings | None = None  # The matrix for which `lights` are numbered.
    all_lights: Sequence[Light] = ()  # With a matrix: those whose slots a sign must not grow into.


@dataclass
class Survey:
    """Holds what the checks have found so far. Back returns to an earlier copy of it."""

    settings: ChainSettings  # With the chip, count, order and layout as far as they were found.
    verdicts: Verdicts
    problem: str | None = None  # What ended the checks early. Nothing is saved then.
    reached_devices: bool = False  # If the bus never opened, nothing was learnt of the chips.
    notes: list[str] = field(default_factory=list)  # What the owner should know before saving.
    leds: set[int] | None = None  # The outputs that have an LED, if readback can tell.
    seen_lit: list[int] = field(default_factory=list)  # Outputs whose LED the owner has seen.
    trims_arrive: bool = False  # Until that is proved, PWM holds the current down.
    chip_is_unsure: bool = False  # Readback fits the stated chip, but another type as well.
    reset_unproved: bool = False  # Readback could not show that the reset wire works.
    # DM164: the status bit that rose for each open output, and where each field was proved to be.
    open_bits: dict[int, int] = field(default_factory=dict)
    proved_fields: set[str] = field(default_factory=set)
    new_lights: list[FoundLight] = field(default_factory=list)
    rewired: dict[str, list[int]] = field(default_factory=dict)  # A light's outputs, by its id.
    unused: list[int] | None = None  # The file's list of unused outputs, if it has to change.

    def learn(self, **changes: Any) -> None:
        """Replaces settings by what a check has found."""
        self.settings = replace(self.settings, **changes)

    def opposite(self, output: int) -> int:
        """Returns the output that this one becomes when its chip's order is reversed."""
        size = self.settings.spec.outputs
        return output - output % size + size - 1 - output % size

    def lights(self, job: SetupRequest) -> Sequence[Light]:
        """Returns the file's lights, with their outputs numbered as on the chain that was found."""
        old = job.matrix_in_file
        if old is None:
            return job.lights
        found = (refitted(light, old, self.settings, job.all_lights) for light in job.lights)
        return [light for light in found if light]

    def free_outputs(self, job: SetupRequest) -> list[int]:
        """Lists the outputs that are in no light, and not marked as unused."""
        lights = self.lights(job)
        taken = {at for light in lights for at in self.rewired.get(light.id, light.outputs)}
        unused = renumbered(job.chain.unused, job.chain.settings, self.settings)
        taken.update(unused if self.unused is None else self.unused)
        return [output for output in range(self.settings.outputs) if output not in taken]

    def may_have_led(self, output: int) -> bool:
        return self.leds is None or output in self.leds

    def outputs_with_leds(self, chip: int) -> list[int]:
        """Lists those outputs of one chip that have an LED, or may have one."""
        size = self.settings.spec.outputs
        return [at for at in range(chip * size, (chip + 1) * size) if self.may_have_led(at)]

    def fullest_chip(self) -> int:
        """Returns the first of the chips that have the most LEDs."""
        return max(range(self.settings.count), key=lambda chip: len(self.outputs_with_leds(chip)))

    def chip_name(self, chip: int) -> str:
        if self.settings.count == 1:
            return "the chip"
        return f"chip {chip} (the first is chip 0)" if chip else "the first chip"

    def output_name(self, output: int) -> str:
        chip, pin = divmod(output, self.settings.spec.outputs)
        return f"{self.settings.spec.output_name(pin)} of {self.chip_name(chip)}"
