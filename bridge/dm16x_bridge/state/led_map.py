"""Records which LEDs each light has.

Home states and scenes are stored by light and by pixel number. This record is stored with them, so
that they can follow their LEDs through any change of the file, even one made between two runs.
"""

from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.config.schema import MAX_OUTPUTS
from dm16x_bridge.lights.light import Light, LightType

Output = Annotated[int, Field(ge=0, le=MAX_OUTPUTS)]
Count = Annotated[int, Field(ge=1, le=MAX_OUTPUTS)]


class _FrozenModel(BaseModel):
    """Serves as the base of the map and its entries."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class MappedChain(_FrozenModel):
    """Holds what tells a chain from all others, and what its outputs' numbers depend on."""

    wires: str
    pins: Count  # A matrix's outputs are numbered in rows of this many.

    @classmethod
    def of(cls, chain: Chain) -> "MappedChain":
        wiring = chain.wiring
        wires = f"{chain.settings.spec.name} {wiring.bus} {wiring.pins.get('latch')}"
        return cls.model_construct(wires=wires, pins=chain.settings.pins)


class MappedLight(_FrozenModel):
    """Holds a light's outputs: `outputs`, which come `repeats` times, each `step` further on."""

    chain: str
    type: LightType
    outputs: Annotated[tuple[Output, ...], Field(min_length=1)]
    repeats: Count
    step: Annotated[int, Field(ge=-MAX_OUTPUTS, le=MAX_OUTPUTS)]

    @classmethod
    def of(cls, light: Light) -> "MappedLight":
        size = len(light.emitters)
        outputs = light.outputs
        step = outputs[size] - outputs[0] if light.count > 1 else 0
        is_regular = isinstance(outputs, range) or all(
            later - earlier == step for earlier, later in zip(outputs, outputs[size:], strict=False)
        )
        return cls.model_construct(
            chain=light.chain,
            type=light.type,
            outputs=tuple(outputs[:size] if is_regular else outputs),
            repeats=light.count if is_regular else 1,
            step=step if is_regular else 0,
        )

    def as_light(self, light_id: str) -> Light:
        """Returns the light as far as the map knows it, with its id for a name."""
        outputs = np.add.outer(self.step * np.arange(self.repeats), self.outputs).ravel()
        return Light(light_id, light_id, self.chain, self.type, tuple(outputs.tolist()))


class LedMap(_FrozenModel):
    """Says which LEDs the lights of one configuration have, and finds those LEDs in another."""

    chains: dict[str, MappedChain]
    lights: dict[str, MappedLight]

    @model_validator(mode="after")
    def _check_size(self) -> "LedMap":
        if sum(len(light.outputs) * light.repeats for light in self.lights.values()) > MAX_OUTPUTS:
            raise ValueError("it has more outputs than a bridge can")
        return self

    @classmethod
    def of(cls, config: Config) -> "LedMap":
        return cls.model_construct(
            chains={key: MappedChain.of(chain) for key, chain in config.chains.items()},
            lights={key: MappedLight.of(light) for key, light in config.lights.items()},
        )

    def chain_ids_in(self, config: Config) -> dict[str, str]:
        """Returns the id in `config` of each chain that is still there, by its id here.

        A chain whose id has gone is the one with a new id on the same wires, if there is one.
        """
        newcomers = {
            chain.id: MappedChain.of(chain).wires
            for chain in config.chains.values()
            if chain.id not in self.chains
        }
        found = {}
        for chain_id, chain in self.chains.items():
            if chain_id in config.chains:
                found[chain_id] = chain_id
            elif same := [key for key, wires in newcomers.items() if wires == chain.wires]:
                found[chain_id] = same[0]
                del newcomers[same[0]]
        return found

    def lights_in(self, config: Config) -> dict[str, Light]:
        """Returns these lights, with the chains and output numbers of their LEDs in `config`.

        The output of an LED that is no longer there is negative.
        """
        chain_ids = self.chain_ids_in(config)
        lights = {}
        for light_id, light in self.lights.items():
            outputs = np.array(light.as_light(light_id).outputs)
            chain_id = chain_ids.get(light.chain, light.chain)
            if light.chain in chain_ids:
                new_pins = config.chains[chain_id].settings.pins
                rows, pins = np.divmod(outputs, self.chains[light.chain].pins)
                outputs = np.where(pins < new_pins, rows * new_pins + pins, -1 - outputs)
            lights[light_id] = Light(
                light_id, light_id, chain_id, light.type, tuple(outputs.tolist())
            )
        return lights
