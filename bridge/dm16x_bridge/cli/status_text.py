"""A status frame as text."""

from dm16x_bridge.cli.common import table
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable

_UNPATCHED = {
    "artnet": "Port-Address {port_address}",
    "sacn": "sACN universe {universe}",
    "ddp": "DDP data at offsets {offset} to {last_offset}",
}


def fault_text(fault: Json) -> str:
    name = fault.get("name", f"OUT{fault['pin']}")  # The first release sends no name.
    text = f"output {fault['output']} ({name} of chip {fault['chip']}) is {fault['kind']}"
    if fault.get("light"):
        place = "row {row}, column {column}" if "row" in fault else "pixel {pixel}"
        text += f": {fault['emitter']} of {place.format(**fault)} of {fault['light']}"
    return text


def selftest_notes(result: Json) -> list[str]:
    unused = result.get("unused", ())
    notes = [*map(fault_text, result["faults"])]
    notes += filter(None, [result["problem"], result.get("advice")])
    notes += ["a chip is too hot"] * result["hot"]
    notes += [f"{result['untested']} outputs could not be judged"] * bool(result["untested"])
    notes = notes or [f"every output {'in use ' * bool(unused)}is good"]
    notes += [f"{fault_text(own)}. It is unused, so that is no fault" for own in unused]
    return [*notes, *result.get("limits", ())]


def status_text(frame: Json) -> str:
    chains, notes = frame["chains"].items(), list(frame["problems"])
    for chain_id, chain in chains:
        notes += [f"{chain_id}: {chain[key]}" for key in ("problem", "advice") if key in chain]
        notes += [f"{chain_id}: {limit}" for limit in chain.get("limits", ())]
        notes += [f"{chain_id}: {fault_text(fault)}" for fault in chain["faults"]]
    for heard in frame["unpatched"]:
        what = _UNPATCHED[heard["protocol"]].format(**heard)
        notes.append(f"{heard['sender']} sends {what}, which is not patched. {heard['suggestion']}")
    notes += [own["text"] for own in frame.get("unshown", ())]
    notes += [protocol["text"] for protocol in frame.get("protocols_off", ())]
    if dropped := _counts(frame["dropped"]):
        notes.append(f"Dropped packets: {dropped}")
    if frame.get("consoles_ignored"):
        notes.append("Consoles are being ignored.")
    if frame["overrides"]:
        notes.append('A console has overridden the file. "dm16x-bridge overrides" shows how.')
    parts = [
        printable(f"{frame['name']} (version {frame['version']})"),
        table(
            ["Chain", "Link", "Heat", "Faults", "Untested", "Frames/s"],
            (_chain(*c) for c in chains),
        ),
        table(
            ["Light", "Level", "Source", "Effect"], (_light(*c) for c in frame["lights"].items())
        ),
        table(
            ["Universe", "State", "Sources", "Dropped"],
            (_universe(*c) for c in frame["universes"].items()),
        ),
        "\n".join(map(printable, notes)),
    ]
    return "\n\n".join(filter(None, parts))


def _counts(counts: Json) -> str:
    return ", ".join(f"{count} {cause}" for cause, count in counts.items() if count)


def _chain(chain_id: str, chain: Json) -> list[object]:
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


def _light(light_id: str, light: Json) -> list[object]:
    level = f"{light['brightness']:.0%}" if light["on"] else "off"
    return [light_id, level, light["source"], light.get("effect", "")]


def _universe(number: str, universe: Json) -> list[object]:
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
    rows = [[at + 1, *slots[at : at + 16]] for at in range(0, len(slots), 16)]
    return table(["Address", *(f"+{n:<2}" for n in range(16))], rows)
