"""From a patch in any format to entries of `lights`, saying all that it assumed or left out."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping

from dm16x_bridge.commissioning.patch_files import parts, pixel_ports
from dm16x_bridge.commissioning.patch_files.addresses import (
    UNPATCHED,
    may_have_lost_zeros,
    read_address,
)
from dm16x_bridge.commissioning.patch_files.context import (
    FixtureRow,
    ImportContext,
    is_same_heading,
)
from dm16x_bridge.commissioning.patch_files.entries import Entry, as_light, entry_of
from dm16x_bridge.commissioning.patch_files.fixture_types import (
    NONE,
    Facts,
    color_order,
    facts_of,
    guess_facts,
    label_of,
    mapped_to,
    read_words,
)
from dm16x_bridge.commissioning.patch_files.formats import read_rows
from dm16x_bridge.commissioning.patch_files.table import listed
from dm16x_bridge.config import schema
from dm16x_bridge.config.edit import as_node
from dm16x_bridge.config.load import MAX_ENTRIES
from dm16x_bridge.config.overlaps import overlaps
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.config.problems import ConfigError, Place, Problem, ProblemList
from dm16x_bridge.config.sections import read_section
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.text import either, quoted

_TOTAL = re.compile(r"(?i)((grand |sub[ -]?)?totals?|sum):?")
_RGB_AND_WW = re.compile(r"(?i)\brgb ?[-+/ ] ?ww\b(?! ?[-+/ ] ?cw)")
_DIMMER = "the type dimmer"
_MOST_LINES = 8


def import_patch(
    raw: bytes,
    reading: ImportContext,
    chain: str | None = None,
    known: Mapping[str, Light] | None = None,
) -> list[Entry]:
    """A light that is `known` gets no defaults. Raises ConfigError with every wrong row."""
    for theirs, ours in reading.types.items():
        if ours.lower() != NONE and "type" not in dict(read_words(ours) or ()):
            raise reading.refusal(
                f"{quoted(theirs)} cannot become {quoted(ours)}. Use {either([*EMITTERS, NONE])}, "
                'with words such as "x16", "16-bit", "single" or "master".'
            )
    rows = read_rows(raw, reading)
    for heading in reading.columns:
        if not any(is_same_heading(heading, found) for found in reading.headings):
            known_ones = f" It has {listed(reading.headings)}." if reading.headings else ""
            raise reading.refusal(f"no column is headed {quoted(heading)}.{known_ones}")
    importer = _Importer(reading, chain, known or {})
    for row in rows:
        importer.read(row)
    for key in reading.types.keys() - {mapped_to(row.cells, reading.types) for row in rows}:
        reading.warn(1, f"no fixture has the type {quoted(key)}.")
    return importer.finish()


class _Importer:
    def __init__(
        self, reading: ImportContext, chain: str | None, known: Mapping[str, Light]
    ) -> None:
        self._reading, self._chain, self._known = reading, chain, known
        names = Counter(light.name for light in known.values())
        self._by_name = {own.name: own.id for own in known.values() if names[own.name] == 1}
        self._errors: list[Problem] = []
        self._taken: list[tuple[FixtureRow, Entry]] = []
        self._ids: dict[str, int] = {}
        self._namesakes: Counter[str] = Counter()
        self._defaults: dict[str, list[int]] = defaultdict(list)
        self._foreign: dict[str, list[int]] = defaultdict(list)
        self._doubts: dict[str, list[int]] = defaultdict(list)
        self._unpatched: list[int] = []
        self._outputs = 0

    def read(self, row: FixtureRow) -> None:
        line, address = row.line, row.cells.get("address", "")
        cells = {key: own for key, own in row.cells.items() if own != "-" or key == "name"}
        label = cells.get("id") or cells.get("number") or cells.get("name", "")
        if len(row.cells) == 1 and not address:
            self._reading.warn(line, f"skipped: the row holds only {quoted(*row.cells.values())}.")
        elif "type" not in cells and _TOTAL.fullmatch(label):
            message = f"skipped: {quoted(label)} looks like a sum. A light needs a type."
            self._reading.warn(line, message)
        else:
            self._read_fixture(row, cells)

    def _read_fixture(self, row: FixtureRow, cells: dict[str, str]) -> None:
        mode = f" in mode {quoted(cells['mode'])}" if "mode" in cells else ""
        label = quoted(label_of(cells)) + mode
        doubts = []
        if order := color_order(cells.get("mode", "")):
            del cells["mode"]
            doubts.append(
                f"{label} sends its colours as {order}, but the bridge takes red, green and blue "
                "in that order. Change the fixture's mode on the console"
            )
        is_settled = "footprint" in cells or mapped_to(cells, self._reading.types) is not None
        if _RGB_AND_WW.search(label) and not is_settled:
            doubts.append(
                f"{label} is read as rgbww, with a cold and a warm white. If it has only a warm "
                f"white, give --type {quoted(f'{label_of(cells)}=rgbw')}"
            )
        facts = facts_of(cells, self._reading.types)
        if facts is None and row.is_from_sheet:
            facts = self._guess(cells, label, doubts)
        if facts is None:
            self._foreign[label].append(row.line)
        elif UNPATCHED.fullmatch(row.cells.get("address", "")):
            self._unpatched.append(row.line)
        else:
            try:
                self._take(row, {"id": self._id(cells, row.line)} | _entry(cells, facts, doubts))
            except ValueError as error:
                whose = f"{quoted(cells['name'])}: " if "name" in cells else ""
                self._errors.append(Problem(row.line, f"{whose}{error}"))
            for doubt in doubts:
                self._doubts[doubt].append(row.line)

    def _guess(self, cells: Mapping[str, str], label: str, doubts: list[str]) -> Facts | None:
        """Take a type with unknown words for one of ours, unless its slots say that it is not."""
        guess = guess_facts(cells, self._reading.types)
        if guess is None:
            return None
        slots = {key: cells[key] for key in ("count", "footprint", "bits") if key in cells}
        if "<" in cells.get("address", ""):  # A range of addresses gives the footprint too.
            slots["address"] = cells["address"]
        try:
            _entry(slots, guess.facts, [])
        except ValueError:
            return None
        kind = dict(guess.facts)["type"]
        doubts.append(
            f"{label} is read as {kind}, though {quoted(guess.unknown_words)} is not understood. "
            f"If that is wrong, give --type {quoted(f'{label_of(cells)}=none')} or its real type"
        )
        return guess.facts

    def _id(self, cells: Mapping[str, str], line: int) -> str:
        if "id" in cells:
            light_id = re.sub(r"^([0-9]+)[.,]0+$", r"\1", cells["id"]).replace(" ", "-")
            if light_id in self._ids:
                raise ValueError(
                    f"the id {quoted(light_id)} is already used in row {self._ids[light_id]}."
                )
        else:
            number = re.sub(r"^\((.*)\)$|^([0-9]+)[.,]0+$", r"\1\2", cells.get("number", ""))
            name = cells.get("name", "")
            stem = re.sub(r"[^\w.-]+", "-", number).strip("-.")[:56] or _id_from(name)
            light_id = stem = self._by_name.get(name, stem)
            while light_id in self._ids:
                self._namesakes[stem] += 1
                light_id = f"{stem}.{self._namesakes[stem] + 1}"
            if light_id != stem:
                self._defaults["a suffix such as .2 on an id that repeats"].append(line)
        self._ids[light_id] = line
        return light_id

    def _take(self, row: FixtureRow, entry: Entry) -> None:
        if entry["id"] not in self._known:
            entry = self._with_defaults(row, entry)
        report = ProblemList({(0,): row.line})
        if read_section(schema.Light, as_node(entry), Place(report, (0,))) and not report.errors:
            self._taken.append((row, entry))
            self._outputs += len(EMITTERS[entry.get("type", "dimmer")]) * entry.get("count", 1)
        self._errors += report.errors
        if len(self._taken) > MAX_ENTRIES["lights"] or self._outputs > schema.MAX_OUTPUTS:
            limits = f"{MAX_ENTRIES['lights']:,} lights or {schema.MAX_OUTPUTS:,} outputs"
            raise self._reading.refusal(f"the patch passes the limit of {limits} here.", row.line)

    def _with_defaults(self, row: FixtureRow, entry: Entry) -> Entry:
        dmx, address = entry.get("dmx"), row.cells.get("address", "")
        is_bare = address.isdecimal() and dmx and dmx["universe"] == 1
        for default, applies in {
            _DIMMER: "type" not in entry,
            "1 pixel": not entry.keys() & {"count", "outputs"},
            "8 bits": dmx and "bits" not in dmx,
            "universe 1": is_bare and "universe" not in row.cells,
            "no DMX address, so only the home sets it": not dmx,
            "the chain's next free outputs": not entry.keys() & {"output", "outputs"},
        }.items():
            if applies:
                self._defaults[default].append(row.line)
        if dmx:
            dmx.setdefault("bits", 8)
        first = {key: entry[key] for key in ("id", "name") if key in entry}
        return first | ({"chain": self._chain} if self._chain else {}) | {"type": "dimmer"} | entry

    def finish(self) -> list[Entry]:
        left_out = [f"Left out: {kind}, {_lines(own)}." for kind, own in self._foreign.items()]
        if self._foreign:
            left_out.append(
                "Those types are not known as lights of this bridge. To take one, say what it is, "
                'as in: --type "THEIR TYPE=rgbw x4".'
            )
        if self._unpatched:
            left_out.append(f"Left out: not patched, {_lines(self._unpatched)}.")
        has_types = any("type" in row.cells for row, _ in self._taken)
        if has_types and (untyped := self._defaults.get(_DIMMER)):
            doubt = "this row has no type, so it becomes a dimmer. Write the type in every row"
            self._doubts[doubt] = untyped
        for doubt, lines in self._doubts.items():
            more = f" (also {_lines(lines[1:])})" if len(lines) > 1 else ""
            self._reading.warn(lines[0], f"{doubt}{more}.")
        if not self._errors:
            pixel_ports.drop_port_numbers(self._taken, self._reading)
            pixel_ports.fill_universes(self._taken, self._reading)
            self._check_addresses()
        if not (self._taken or self._errors):
            raise self._reading.refusal("\n".join(["the file has no lights to take.", *left_out]))
        if self._errors:
            raise ConfigError(self._reading.file, self._errors)
        defaults = [f"Default: {what}, {_lines(own)}." for what, own in self._defaults.items()]
        self._reading.notes += [*defaults, *left_out]
        return [entry for _, entry in self._taken]

    def _check_addresses(self) -> None:
        rows = [row for row, entry in self._taken if "dmx" in entry]
        lights = [as_light(entry) for _, entry in self._taken if "dmx" in entry]
        for row, light in zip(rows, lights, strict=True):
            if problem := dmx_problem(light) or _break_problem(row, light):
                self._errors.append(Problem(row.line, problem))
        texts = [row.cells["address"] for row in rows]
        doubtful = [place for place, lost in enumerate(may_have_lost_zeros(texts)) if lost]
        if doubtful:
            users = Counter(slot for light in lights for slot in light.slot_numbers.tolist())
            for place in doubtful:
                if any(users[slot] > 1 for slot in lights[place].slot_numbers.tolist()):
                    message = (
                        f"{texts[place]} overlaps another light, so it may be {texts[place]}0 "
                        "with its zero dropped. Write addresses with a slash."
                    )
                    self._errors.append(Problem(rows[place].line, message))
            text = texts[doubtful[0]]
            self._reading.warn(
                rows[doubtful[0]].line,
                f"{text} is read as written. If a spreadsheet saved it, it may have been {text}0. "
                "Check such rows, or use a slash.",
            )
        for place, warning in overlaps(lights):
            self._reading.warn(rows[place].line, warning)


def _entry(cells: Mapping[str, str], facts: Facts, doubts: list[str]) -> Entry:
    """Read a fixture. A footprint that is no plain number gives way if it does not fit."""
    try:
        return entry_of(cells, facts)
    except ValueError:
        footprint = cells.get("footprint", "0")
        if re.fullmatch(r"(?i)[0-9.,]+ ?[a-z]*", footprint):
            raise
    entry = entry_of({key: text for key, text in cells.items() if key != "footprint"}, facts)
    doubts.append(f"the channels {quoted(footprint)} do not fit the light, and are passed over")
    return entry


def _break_problem(row: FixtureRow, light: Light) -> str | None:
    if "breaks" not in row.cells:
        return None
    needed = [own[:2] for own in parts.breaks(light, profile.mode_of(light))[1:]]
    try:
        if [read_address(text, None) for text in row.cells["breaks"].split()] == needed:
            return None
    except ValueError as error:
        return str(error)
    return (
        f"light {quoted(light.id)} is patched in several parts that do not follow one another. "
        "Start each further part at address 1 of the next universe."
    )


def _id_from(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name)
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.sub(r"\W+", "-", plain.lower()).strip("-")[:56] or "light"


def _lines(lines: list[int]) -> str:
    shown, more = ", ".join(map(str, lines[:_MOST_LINES])), len(lines) - _MOST_LINES
    return f"on line{'s' * (len(lines) > 1)} {shown}" + f" and {more} more" * (more > 0)
