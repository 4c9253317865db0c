"""Defines the check and schema commands."""

import math
from pathlib import Path

import click

from dm16x_bridge.cli import common, local_bridge
from dm16x_bridge.cli.common import examples, table
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.overrides import Overrides
from dm16x_bridge.config.schema import VERSION, File
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.light import OnLoss
from dm16x_bridge.runtime.ddp_plan import ddp_layout
from dm16x_bridge.state import ownership
from dm16x_bridge.status.chains import describe_chain
from dm16x_bridge.status.lights import Json, describe_light


@click.command(epilog=examples("check", "check bridge.yaml --json"))
@common.file_argument
@common.json_option
@common.state_option
def check(file: Path, as_json: bool, state_dir: Path | None) -> None:
    """Check a file and print its patch. Exits with 2 if the file is wrong."""
    config = common.load_with_warnings(file)
    overrides = stored_overrides(file, state_dir)
    resolved = _resolve(overrides.applied_to(config), overrides)
    if as_json:
        common.print_json(resolved)
        return
    headings = ["Chain", "Chips", "Outputs", "SPI", "Refresh", "Current", "Detects"]
    click.echo(table(headings, map(_chain_row, resolved["chains"])) + "\n")
    headings = ["Light", "Name", "Type", "Chain", "Outputs", "DMX", "Curve", "Control"]
    if config.ddp:
        headings.append("DDP offset")
    rows = [_light_row(light, bool(config.ddp)) for light in resolved["lights"]]
    click.echo(table(headings, rows))
    if config.ddp and config.triggers:
        offset = config.ddp.first_offset + len(config.patched_slots)
        click.echo(f"\nThe triggers' slot has DDP offset {offset}.")
    if changes := describe_overrides(resolved["overrides"]):
        click.echo(f"\nSet by a console, overriding the file:\n{changes}")
        click.echo('"dm16x-bridge overrides --clear" drops them.')


def stored_overrides(file: Path, state_dir: Path | None) -> Overrides:
    """Returns what consoles have changed, as the state directory has it.

    Unless a directory is named, they count only if its bridge ran this very file.
    """
    store = local_bridge.find_store(state_dir)
    _, owner = ownership.owner(store)
    if state_dir is None and (owner is None or owner.resolve() != file.resolve()):
        return Overrides()
    try:
        return store.peek().overrides
    except (OSError, ValueError, BridgeError):
        click.echo(f"Cannot read {store.directory}, so overrides are not shown.", err=True)
        return Overrides()


def describe_overrides(summary: Json) -> str:
    rows = [("node", key, value) for key, value in summary.items() if not isinstance(value, dict)]
    for kind in ("light", "universe"):
        for name, settings in summary.get(f"{kind}s", {}).items():
            rows += [(f"{kind} {name}", key, value) for key, value in settings.items()]
    return table(["Of", "Setting", "Value"], rows) if rows else ""


def _resolve(config: Config, overrides: Overrides) -> Json:
    """Returns the configuration as JSON, with every default filled in."""
    sections = {"api": config.api, "artnet": config.artnet, "sacn": config.sacn, "ddp": config.ddp}
    ports = overrides.port_addresses(config)
    offsets = _ddp_offsets(config)
    return {
        "version": VERSION,
        "name": config.name,
        "discovery": config.discovery,
        **{
            name: section.model_dump(mode="json", exclude={"token"}) if section else False
            for name, section in sections.items()
        },
        "on_loss": _describe_on_loss(config.on_loss),
        "player": {
            "on_start": {"playlist": config.start_playlist}
            if config.start_playlist
            else list(config.player.on_start)
        },
        "triggers": config.triggers.model_dump(mode="json") if config.triggers else False,
        **_describe_schedule(config),
        "chains": [
            {"id": chain.id, **describe_chain(chain)}
            | {key: getattr(chain.wiring, key) for key in ("spi", "speed_hz", "gpio", "pins")}
            | {
                key: getattr(chain.settings, key)
                for key in ("rext_ohms", "global_brightness", "dot_correction", "pwm_clock_hz")
            }
            for chain in config.chains.values()
        ],
        "lights": [
            {"id": light.id, **describe_light(light), "outputs": list(light.outputs)}
            | {key: getattr(light, key) for key in ("curve", "control", "on_start")}
            | offsets.get(light.id, {})
            for light in config.lights.values()
        ],
        "universes": [
            {"universe": number, "port_address": ports.get(number)} for number in config.universes
        ],
        "overrides": overrides.summary(),
        "warnings": [warning._asdict() for warning in config.warnings],
    }


def _describe_schedule(config: Config) -> Json:
    """Returns those of `location`, `playlists` and `schedule` that the file has."""
    playlists = {
        playlist.id: {
            "name": playlist.name,
            "shuffle": playlist.shuffle,
            "items": [
                {"show": item.show}
                if item.show
                else {"scene": item.scene, "seconds": item.seconds, "fade_s": item.fade_s}
                for item in playlist.items
            ],
        }
        for playlist in config.playlists.values()
    }
    sections = {
        "location": config.location and config.location.model_dump(),
        "playlists": playlists,
        "schedule": [rule.as_json() for rule in config.schedule],
    }
    return {key: section for key, section in sections.items() if section}


def _describe_on_loss(on_loss: OnLoss) -> Json:
    entry: Json = {"hold_s": "forever" if on_loss.hold_s == math.inf else on_loss.hold_s}
    if on_loss.scene:
        entry |= {"then": "scene", "scene": on_loss.scene}
    elif on_loss.show:
        entry |= {"then": "show", "show": on_loss.show}
    elif on_loss.playlist:
        entry |= {"then": "playlist", "playlist": on_loss.playlist}
    else:
        entry["then"] = "blackout" if on_loss.blackout else "home"
    return entry | {"fade_s": on_loss.fade_s}


def _ddp_offsets(config: Config) -> dict[str, Json]:
    if not config.ddp:
        return {}
    layout = ddp_layout(config)
    first = config.ddp.first_offset
    return {
        light.id: {"ddp_offset": first + layout.offset_of(int(light.slot_numbers[0]))}
        for light in config.lights.values()
        if light.dmx
    }


def _span(values: list[float]) -> str:
    lowest = min(values)
    highest = max(values)
    return f"{lowest:g}" if lowest == highest else f"{lowest:g} to {highest:g}"


def _chain_row(chain: Json) -> list[object]:
    currents = [round(ma, 1) for ma in chain.get("output_currents_ma", ())]
    return [
        chain["id"],
        f"{chain['count']} x {chain['chip'].upper()}",
        chain["outputs"],
        chain["spi"],
        f"{chain['refresh_hz']:.0f} Hz" if "refresh_hz" in chain else "unknown",
        f"{_span(currents)} mA" if currents else "unknown",
        ", ".join(chain["detects"]) or "nothing",
    ]


def _light_row(light: Json, with_ddp: bool) -> list[object]:
    slots = "none"
    if dmx := light.get("dmx"):
        slots = "{universe}/{address} to {last_universe}/{last_address}, {mode_name}".format(**dmx)
    kind = light["type"] if light["count"] == 1 else f"{light['count']} x {light['type']}"
    outputs = _span(light["outputs"])
    row = [light["id"], light["name"], kind, light["chain"], outputs, slots]
    row += [light["curve"], light["control"]]
    if with_ddp:
        row.append(light.get("ddp_offset", "none"))
    return row


@click.command(epilog=examples("schema > bridge.schema.json", "schema --openapi"))
@click.option("--openapi", is_flag=True, help="Print the API's OpenAPI document instead.")
def schema(openapi: bool) -> None:
    """Print the configuration's JSON Schema, for editors."""
    if openapi:
        from dm16x_bridge.api import app

        common.print_json(app.openapi.document())  # type: ignore[attr-defined]
    else:
        dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
        common.print_json(dialect | File.model_json_schema() | {"title": "DM16x bridge"})
