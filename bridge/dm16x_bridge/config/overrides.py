"""Holds what consoles have changed over the network. It is stored apart from the file."""

from dataclasses import replace
from typing import Annotated, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from dm16x_bridge.config.model import Config
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.lights.light import Light
from dm16x_bridge.protocols.artnet import MAX_PORT_ADDRESS

K = TypeVar("K")
V = TypeVar("V")
DMX_KEYS = ("address", "bits", "mode", "master", "group")  # What RDM can change of a light's `dmx`.


class _FrozenModel(BaseModel):
    """Serves as the base of the overrides, which are copied and never changed in place."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class LightOverride(_FrozenModel):
    """Holds what RDM has changed of a light. None means that the file's value applies."""

    address: Annotated[int, Field(ge=1, le=512)] | None = None
    bits: Literal[8, 16] | None = None
    label: str | None = None
    mode: Literal["pixels", "single"] | None = None
    master: bool | None = None
    group: Annotated[int, Field(ge=1)] | None = None


class UniverseOverride(_FrozenModel):
    """Holds what ArtAddress has changed of a universe. None means no change."""

    port_address: Annotated[int, Field(ge=0, le=MAX_PORT_ADDRESS)] | None = None
    name: str | None = None
    merge: Literal["ltp"] | None = None
    rdm: Literal[False] | None = None


class Overrides(_FrozenModel):
    """Holds all that consoles have changed, and applies it to a configuration."""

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
        return self.changed(lights=_without(LightOverride(), lights))

    def with_universe(self, number: int, **changes: object) -> "Overrides":
        entry = self.universe(number).model_copy(update=changes)
        universes = self.universes | {number: entry}
        return self.changed(universes=_without(_AS_IN_THE_FILE, universes))

    def universe(self, number: int) -> UniverseOverride:
        return self.universes.get(number, _AS_IN_THE_FILE)

    def summary(self) -> dict[str, object]:
        """Returns the changes for the status, without the recorded scene's slots."""
        return self.model_dump(mode="json", exclude_defaults=True, exclude={"scene"})

    def patched(self, light: Light) -> Light:
        """Returns the light with its override, unless that does not fit the file's light."""
        entry = self.lights.get(light.id)
        changes = entry.model_dump(include=set(DMX_KEYS), exclude_none=True) if entry else {}
        if not (changes and light.dmx) or changes.get("group", 1) not in (1, light.group):
            return light
        moved = replace(light, dmx=replace(light.dmx, **changes))
        return light if dmx_problem(moved) else moved

    def applied_to(self, config: Config) -> Config:
        lights = {light_id: self.patched(light) for light_id, light in config.lights.items()}
        return replace(config, lights=lights)

    def port_addresses(self, config: Config) -> dict[int, int]:
        """Returns the Port-Address of each universe that Art-Net can reach."""
        ports = {}
        for number in config.universes if config.artnet else ():
            override = self.universe(number).port_address
            ports[number] = config.port_address(number) if override is None else override
        return {number: port for number, port in ports.items() if port <= MAX_PORT_ADDRESS}


def _without(unchanged: V, entries: dict[K, V]) -> dict[K, V]:
    return {key: entry for key, entry in entries.items() if entry != unchanged}


_AS_IN_THE_FILE = UniverseOverride.model_construct()
