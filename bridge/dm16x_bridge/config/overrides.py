"""What consoles have changed over the network. It is stored apart from the file."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.artnet import MAX_PORT_ADDRESS

DMX_KEYS = ("address", "bits", "mode", "master", "group")  # What RDM can change of a light's `dmx`.


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class LightOverride(_Part):
    address: Annotated[int, Field(ge=1, le=512)] | None = None
    bits: Literal[8, 16] | None = None
    label: str | None = None
    mode: Literal["pixels", "single"] | None = None
    master: bool | None = None
    group: Annotated[int, Field(ge=1)] | None = None


class UniverseOverride(_Part):
    port_address: Annotated[int, Field(ge=0, le=MAX_PORT_ADDRESS)] | None = None
    name: str | None = None
    merge: Literal["ltp"] | None = None
    rdm: Literal[False] | None = None


class Overrides(_Part):
    lights: dict[str, LightOverride] = {}
    universes: dict[int, UniverseOverride] = {}
    long_name: str | None = None
    failsafe: Literal["hold", "zero", "full", "scene"] | None = None
    scene: dict[int, Annotated[str, Field(pattern="^[0-9a-f]{1024}$")]] = {}  # Slots, in hex.

    def changed(self, **changes: object) -> "Overrides":
        return self.model_copy(update=changes)

    def with_light(self, light_id: str, **changes: object) -> "Overrides":
        entry = self.lights.get(light_id, LightOverride()).model_copy(update=changes)
        lights = self.lights | {light_id: entry}
        return self.changed(lights={k: v for k, v in lights.items() if v != LightOverride()})

    def with_universe(self, number: int, **changes: object) -> "Overrides":
        universes = self.universes | {number: self.universe(number).model_copy(update=changes)}
        return self.changed(universes={k: v for k, v in universes.items() if v != _AS_IN_THE_FILE})

    def universe(self, number: int) -> UniverseOverride:
        return self.universes.get(number, _AS_IN_THE_FILE)

    def summary(self) -> dict[str, object]:
        return self.model_dump(mode="json", exclude_defaults=True, exclude={"scene"})

    def patched(self, light: Light) -> Light:
        """An override that the light in the file has outgrown is left out."""
        entry = self.lights.get(light.id)
        changes = entry.model_dump(include=set(DMX_KEYS), exclude_none=True) if entry else {}
        if not (changes and light.dmx) or changes.get("group", 1) not in (1, light.group):
            return light
        moved = replace(light, dmx=replace(light.dmx, **changes))
        return light if dmx_problem(moved) else moved

    def applied_to(self, config: Config) -> Config:
        return replace(config, lights={i: self.patched(own) for i, own in config.lights.items()})

    def port_addresses(self, config: Config) -> dict[int, int]:
        """By universe, for those that Art-Net can reach."""
        ports = {}
        for number in config.universes if config.artnet else ():
            own = self.universe(number).port_address
            ports[number] = config.port_address(number) if own is None else own
        return {number: port for number, port in ports.items() if port <= MAX_PORT_ADDRESS}


_AS_IN_THE_FILE = UniverseOverride.model_construct()
