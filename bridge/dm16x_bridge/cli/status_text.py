"""Formats a status frame, and the answer to a change, as text for the terminal."""

from datetime import datetime

import click

from dm16x_bridge import installation
from dm16x_bridge.cli.common import table
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable, waiting_settings

_UNPATCHED = {
    "artnet": "Port-Address {port_address}",
    "sacn": "sACN universe {universe}",
    "ddp": "DDP data at offsets {offset} to {last_offset}",
}


def fault_text(fault: Json) -> str:
    name = fault.get("name", f"OUT{fault['pin']}")  # An older bridge sends no name.
    text = f"output {fault['output']} ({name} of chip {fault['chip']}) is {fault['kind']}"
    if fault.get("light"):
        place = "row {row}, column {column}" if "row" in fault else "pixel {pixel}"
        text += f": {fault['emitter']} of {place.format(**fault)} of {fault['light']}"
    return text


def selftest_notes(result: Json) -> list[str]:
    """Returns a line for each thing that a self-test found."""
    unused = result.get("unused", ())
    notes = [fault_text(fault) for fault in result["faults"]]
    notes += filter(None, [result["problem"], result.get("advice")])
    if result["hot"]:
        notes.append("a chip is too hot")
    if result["untested"]:
        notes.append(f"{result['untested']} outputs could not be judged")
    if not notes:
        notes.append("every output in use is good" if unused else "every output is good")
    notes += [f"{fault_text(fault)}. It is unused, so that is no fault" for fault in unused]
    return [*notes, *result.get("limits", ())]


def status_text(frame: Json) -> str:
    """Returns tables of the chains, lights and universes, with any problems below them."""
    chains = [_chain_row(chain_id, chain) for chain_id, chain in frame["chains"].items()]
    lights = [_light_row(light_id, light) for light_id, light in frame["lights"].items()]
    universes = [_universe_row(number, entry) for number, entry in frame["universes"].items()]
    parts = [
        printable(f"{frame['name']} (version {frame['version']})"),
        table(["Chain", "Link", "Heat", "Faults", "Untested", "Frames/s"], chains),
        table(["Light", "Level", "Source", "Effect"], lights),
        table(["Universe", "State", "Sources", "Dropped"], universes),
        "\n".join(map(printable, _notes(frame))),
    ]
    return "\n\n".join(filter(None, parts))


def clock_time(seconds: float) -> str:
    """Returns a length as 3:05, or as 1:03:05."""
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def player_line(player: Json) -> str:
    if player["state"] == "idle":
        return "No show is playing."
    place = f"{clock_time(player['position_s'])} of {clock_time(player['duration_s'])}"
    looping = ", in a loop" if player["loop"] else ""
    item = f"Show {player['show']}" if "show" in player else f"Scene {player['scene']}"
    if "playlist" in player:
        item += f" of the playlist {player['playlist']}"
    line = f"{item} is {player['state']} at {place}{looping}."
    if "list" in (programme := player.get("programme", {})):
        line += f" Then the player returns to {_list_text(programme)}."
    return printable(line)


def _list_text(player: Json) -> str:
    if "playlist" in player:
        return f"the playlist {player['playlist']}"
    kind = "scene" if "scene" in player else "shows" if len(player["list"]) > 1 else "show"
    return f"the {kind} {', '.join(player['list'])}"


def schedule_lines(schedule: Json) -> list[str]:
    """Says what the schedule asks for now and next, and what stands in its way."""
    if not schedule["enabled"]:
        return [f'The schedule is off. "{installation.command("schedule on")}" turns it on.']
    now = schedule["now"]
    asked = [f"the {kind} {now[kind]}" for kind in ("playlist", "show", "scene") if kind in now]
    if "master" in now:
        asked.append(f"the master at {now['master'] * 100:.4g}%")
    lines = [f"The schedule now asks for {' and '.join(asked) or 'nothing'}."]
    if event := schedule.get("next"):
        when = datetime.fromisoformat(event["at"])
        lines.append(f"Next: {event['text']}, {when:%a %d %b at %H:%M} ({schedule['time_zone']}).")
    if schedule["held"]:
        resume = installation.command("schedule resume")
        lines.append(f'A command holds until it starts or stops something, or until "{resume}".')
    if not schedule["clock_is_set"]:
        lines.append("The bridge's clock has not been set, so the schedule may go by a wrong time.")
    return lines


def _show_notes(frame: Json) -> list[str]:
    """Returns a line for the player, the recorder and the master, unless each is at rest."""
    if "player" not in frame:  # The bridge is older than shows.
        return []
    notes = [] if frame["player"]["state"] == "idle" else [player_line(frame["player"])]
    recorder = frame["recorder"]
    if recorder["state"] == "waiting":
        notes.append(f"The recording of {recorder['show']} waits for a console's first change.")
    elif recorder["state"] == "recording":
        notes.append(f"Recording {recorder['show']}: {clock_time(recorder['duration_s'])} so far.")
    if frame["master"] < 1:
        notes.append(f"The master is at {frame['master'] * 100:.4g}%.")
    return notes


def _notes(frame: Json) -> list[str]:
    notes = [*frame["problems"], *_show_notes(frame)]
    if "schedule" in frame:
        notes += schedule_lines(frame["schedule"])
    for chain_id, chain in frame["chains"].items():
        notes += [f"{chain_id}: {chain[key]}" for key in ("problem", "advice") if key in chain]
        notes += [f"{chain_id}: {limit}" for limit in chain.get("limits", ())]
        notes += [f"{chain_id}: {fault_text(fault)}" for fault in chain["faults"]]
    for heard in frame["unpatched"]:
        what = _UNPATCHED[heard["protocol"]].format(**heard)
        notes.append(f"{heard['sender']} sends {what}, which is not patched. {heard['suggestion']}")
    notes += [entry["text"] for entry in frame.get("unshown", ())]
    notes += [protocol["text"] for protocol in frame.get("protocols_off", ())]
    if dropped := _counts(frame["dropped"]):
        notes.append(f"Dropped packets: {dropped}")
    if frame.get("consoles_ignored"):
        notes.append("Consoles are being ignored.")
    if frame["overrides"]:
        notes.append('A console has overridden the file. "dm16x-bridge overrides" shows how.')
    return notes


def _counts(counts: Json) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in counts.items() if count)


def _chain_row(chain_id: str, chain: Json) -> list[object]:
    states = {chip["thermal"] for chip in chain["chips"]}
    heat = next(state for state in ("shutdown", "alarm", "unknown", "ok") if state in states)
    return [
        chain_id,
        chain["link"],
        heat,
        len(chain["faults"]),
        chain["untested"],
        chain["frames_per_s"],
    ]


def _light_row(light_id: str, light: Json) -> list[object]:
    level = f"{light['brightness']:.0%}" if light["on"] else "off"
    source = light["source"]
    if source == "show" and "show_level" in light:
        source += f", dimmed to {light['show_level']:.0%}"
    return [light_id, level, source, light.get("effect", "")]


def _universe_row(number: str, universe: Json) -> list[object]:
    sources = (
        "{name} ({protocol}, priority {priority}, {rate_hz} Hz".format(**source)
        + (", wins)" if source["winning"] else ")")
        for source in universe["sources"]
    )
    left = ", {hold_left_s} s left".format(**universe) if "hold_left_s" in universe else ""
    return [number, universe["state"] + left, ", ".join(sources), _counts(universe["dropped"])]


def slots_text(slots: list[int]) -> str:
    if not slots:
        return "No console has this universe."
    rows = [[start + 1, *slots[start : start + 16]] for start in range(0, len(slots), 16)]
    return table(["Address", *(f"+{offset:<2}" for offset in range(16))], rows)


def print_change(answer: Json, done: str) -> None:
    """Prints the answer to a change of the configuration. An older bridge's has no review."""
    for item in answer.get("review", {}).get("items", ()):
        click.echo(printable(item["text"]), err=True)
    for warning in answer["warnings"]:
        place = f"line {warning['line']}: " if warning["line"] else ""
        click.echo(printable(f"{place}warning: {warning['message']}"), err=True)
    waiting = waiting_settings(answer["needs_restart"])
    rest = f' Run "{installation.command("restart")}" to apply {waiting}.' if waiting else ""
    click.echo(done + rest)
