"""Turns a patch in any format into entries of `lights`, and says what it assumed or left out."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from dm16x_bridge.commissioning.patch_files import pixel_ports
from dm16x_bridge.commissioning.patch_files.address_checks import check_addresses
from dm16x_bridge.commissioning.patch_files.addresses import (
    UNPATCHED,
)
from dm16x_bridge.commissioning.patch_files.context import (
    FixtureRow,
    ImportContext,
    is_same_heading,
)
from dm16x_bridge.commissioning.patch_files.entries import Entry, entry_of, output_count
from dm16x_bridge.commissioning.patch_files.fixture_types import (
    NONE,
    Facts,
    color_order,
    color_order_in,
    facts_of,
    guess_facts,
    label_of,
    mapped_to,
    read_words,
)
from dm16x_bridge.commissioning.patch_files.formats import read_rows
from dm16x_bridge.commissioning.patch_files.table_reader import listed
from dm16x_bridge.config import schema
from dm16x_bridge.config.edit import as_node
from dm16x_bridge.config.load import MAX_ENTRIES
from dm16x_bridge.config.problems import ConfigError, Place, Problem, ProblemList
from dm16x_bridge.config.sections import read_section
from dm16x_bridge.lights.light import EMITTERS, Light
from dm16x_bridge.names import STEM_LENGTH, id_from
from dm16x_bridge.text import either, quoted

_TOTAL = re.compile(r"(?i)((grand |sub[ -]?)?totals?|sum):?")
_RGB_AND_WW = re.compile(r"(?i)\brgb ?[-+/ ] ?ww\b(?! ?[-+/ ] ?cw)")
_DEFAULT_TYPE = "the type dimmer"
_MOST_LINES = 8


def import_patch(
    raw: bytes,
    context: ImportContext,
    chain: str | None = None,
    known: Mapping[str, Light] | None = None,
) -> list[Entry]:
    """Returns the entries for a patch file. Raises ConfigError with every wrong row.

    `chain` is for rows that name none. `known` holds the lights that the configuration has already,
    which get no defaults.
    """
    for theirs, ours in context.types.items():
        if ours.lower() != NONE and "type" not in dict(read_words(ours) or ()):
            raise context.refusal(
                f"{quoted(theirs)} cannot become {quoted(ours)}. Use {either([*EMITTERS, NONE])}, "
                'with words such as "x16", "16-bit", "single" or "master".'
            )
    rows = read_rows(raw, context)
    for heading in context.columns:
        if not any(is_same_heading(heading, found) for found in context.headings):
            choices = f" It has {listed(context.headings)}." if context.headings else ""
            raise context.refusal(f"no column is headed {quoted(heading)}.{choices}")
    importer = _Importer(context, chain, known or {})
    for row in rows:
        importer.read(row)
    for key in context.types.keys() - {mapped_to(row.cells, context.types) for row in rows}:
        context.warn(1, f"no fixture has the type {quoted(key)}.")
    return importer.finish()


class _Importer:
    """Turns rows into entries one at a time. It collects remarks by kind, to make each once."""

    def __init__(
        self, context: ImportContext, chain: str | None, known: Mapping[str, Light]
    ) -> None:
        self._context = context
        self._chain = chain
        self._known = known
        name_counts = Counter(light.name for light in known.values())
        self._ids_by_name = {
            light.name: light.id for light in known.values() if name_counts[light.name] == 1
        }
        self._errors: list[Problem] = []
        self._taken: list[tuple[FixtureRow, Entry]] = []
        self._lines_by_id: dict[str, int] = {}
        self._repeats_of_id: Counter[str] = Counter()
        # These three hold the lines that each remark applies to.
        self._defaults: dict[str, list[int]] = defaultdict(list)
        self._unknown_types: dict[str, list[int]] = defaultdict(list)
        self._warnings: dict[str, list[int]] = defaultdict(list)
        self._unpatched_lines: list[int] = []
        self._output_count = 0

    def read(self, row: FixtureRow) -> None:
        line = row.line
        cells = {key: text for key, text in row.cells.items() if text != "-" or key == "name"}
        label = cells.get("id") or cells.get("number") or cells.get("name", "")
        if len(row.cells) == 1 and "address" not in row.cells:
            self._context.warn(line, f"skipped: the row holds only {quoted(*row.cells.values())}.")
        elif "type" not in cells and _TOTAL.fullmatch(label):
            message = f"skipped: {quoted(label)} looks like a sum. A light needs a type."
            self._context.warn(line, message)
        else:
            self._read_fixture(row, cells)

    def _read_fixture(self, row: FixtureRow, cells: dict[str, str]) -> None:
        mode = f" in mode {quoted(cells['mode'])}" if "mode" in cells else ""
        label = quoted(label_of(cells)) + mode
        warnings = []
        if order := color_order_in(cells.get("type", "")):
            warnings.append(
                f"{label} sends its colours as {order}, but the bridge takes red, green and blue "
                "in that order. Change the type in the program that sends them. If the LEDs are "
                'wired in that order, set the light\'s "order" after the import'
            )
        if order := color_order(cells.get("mode", "")):
            del cells["mode"]
            warnings.append(
                f"{label} sends its colours as {order}, but the bridge takes red, green and blue "
                "in that order. Change the fixture's mode on the console"
            )
        is_settled = "footprint" in cells or mapped_to(cells, self._context.types) is not None
        if _RGB_AND_WW.search(label) and not is_settled:
            warnings.append(
                f"{label} is read as rgbww, with a cold and a warm white. If it has only a warm "
                f"white, give --type {quoted(f'{label_of(cells)}=rgbw')}"
            )
        facts = facts_of(cells, self._context.types)
        if facts is None and row.is_from_sheet:
            facts = self._guess(cells, label, warnings)
        if facts is None:
            self._unknown_types[label].append(row.line)
        elif UNPATCHED.fullmatch(row.cells.get("address", "")):
            self._unpatched_lines.append(row.line)
        else:
            try:
                light_id = self._claim_id(cells, row.line)
                self._take(row, {"id": light_id} | _entry(cells, facts, warnings))
            except ValueError as error:
                whose = f"{quoted(cells['name'])}: " if "name" in cells else ""
                self._errors.append(Problem(row.line, f"{whose}{error}"))
            for warning in warnings:
                self._warnings[warning].append(row.line)

    def _guess(self, cells: Mapping[str, str], label: str, warnings: list[str]) -> Facts | None:
        """Takes a type with unknown words for one of ours, unless its slots say that it is not."""
        guess = guess_facts(cells, self._context.types)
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
        warnings.append(
            f"{label} is read as {kind}, though {quoted(guess.unknown_words)} is not understood. "
            f"If that is wrong, give --type {quoted(f'{label_of(cells)}=none')} or its real type"
        )
        return guess.facts

    def _claim_id(self, cells: Mapping[str, str], line: int) -> str:
        """Returns an unused id for a row: its ID, or else one made from its number or its name."""
        if "id" in cells:
            light_id = re.sub(r"^([0-9]+)[.,]0+$", r"\1", cells["id"]).replace(" ", "-")
            if light_id in self._lines_by_id:
                first_line = self._lines_by_id[light_id]
                raise ValueError(f"the id {quoted(light_id)} is already used in row {first_line}.")
        else:
            # Paperwork writes channel 1 as "(1)", and a spreadsheet as "1.0".
            number = re.sub(r"^\((.*)\)$|^([0-9]+)[.,]0+$", r"\1\2", cells.get("number", ""))
            name = cells.get("name", "")
            stem = re.sub(r"[^\w.-]+", "-", number).strip("-.")[:STEM_LENGTH]
            stem = stem or id_from(name, "light")
            stem = self._ids_by_name.get(name, stem)
            light_id = stem
            while light_id in self._lines_by_id:
                self._repeats_of_id[stem] += 1
                light_id = f"{stem}.{self._repeats_of_id[stem] + 1}"
            if light_id != stem:
                self._defaults["a suffix such as .2 on an id that repeats"].append(line)
        self._lines_by_id[light_id] = line
        return light_id

    def _take(self, row: FixtureRow, entry: Entry) -> None:
        """Checks an entry as the configuration would, and keeps it if it is right."""
        if entry["id"] not in self._known:
            entry = self._with_defaults(row, entry)
        problems = ProblemList({(0,): row.line})
        section = read_section(schema.Light, as_node(entry), Place(problems, (0,)))
        if section and not problems.errors:
            self._taken.append((row, entry))
            self._output_count += output_count(entry)
        self._errors += problems.errors
        if len(self._taken) > MAX_ENTRIES["lights"] or self._output_count > schema.MAX_OUTPUTS:
            limits = f"{MAX_ENTRIES['lights']:,} lights or {schema.MAX_OUTPUTS:,} outputs"
            raise self._context.refusal(f"the patch passes the limit of {limits} here.", row.line)

    def _with_defaults(self, row: FixtureRow, entry: Entry) -> Entry:
        """Returns the entry with its defaults filled in, and notes each one for the user."""
        dmx = entry.get("dmx")
        is_bare = row.cells.get("address", "").isdecimal() and dmx and dmx["universe"] == 1
        for default, applies in {
            _DEFAULT_TYPE: "type" not in entry,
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
        leading: Entry = {key: entry[key] for key in ("id", "name") if key in entry}  # Go first.
        if self._chain:
            leading["chain"] = self._chain
        return leading | {"type": "dimmer"} | entry

    def finish(self) -> list[Entry]:
        """Checks the lights against one another, makes the remarks, and returns the entries."""
        left_out = [
            f"Left out: {kind}, {_on_lines(lines)}." for kind, lines in self._unknown_types.items()
        ]
        if self._unknown_types:
            left_out.append(
                "Those types are not known as lights of this bridge. To take one, say what it is, "
                'as in: --type "THEIR TYPE=rgbw x4".'
            )
        if self._unpatched_lines:
            left_out.append(f"Left out: not patched, {_on_lines(self._unpatched_lines)}.")
        has_types = any("type" in row.cells for row, _ in self._taken)
        if has_types and (untyped := self._defaults.get(_DEFAULT_TYPE)):
            warning = "this row has no type, so it becomes a dimmer. Write the type in every row"
            self._warnings[warning] = untyped
        for warning, lines in self._warnings.items():
            more = f" (also {_on_lines(lines[1:])})" if len(lines) > 1 else ""
            self._context.warn(lines[0], f"{warning}{more}.")
        if not self._errors:
            pixel_ports.drop_port_numbers(self._taken, self._context)
            pixel_ports.fill_universes(self._taken, self._context)
            self._errors += check_addresses(self._taken, self._context)
        if not (self._taken or self._errors):
            raise self._context.refusal("\n".join(["the file has no lights to take.", *left_out]))
        if self._errors:
            raise ConfigError(self._context.file, self._errors)
        defaults = [
            f"Default: {what}, {_on_lines(lines)}." for what, lines in self._defaults.items()
        ]
        self._context.notes += [*defaults, *left_out]
        return [entry for _, entry in self._taken]


def _entry(cells: Mapping[str, str], facts: Facts, warnings: list[str]) -> Entry:
    """Reads a fixture. A footprint that is no plain number gives way if it does not fit."""
    try:
        return entry_of(cells, facts)
    except ValueError:
        footprint = cells.get("footprint", "0")
        if re.fullmatch(r"(?i)[0-9.,]+ ?[a-z]*", footprint):
            raise
    entry = entry_of({key: text for key, text in cells.items() if key != "footprint"}, facts)
    warnings.append(f"the channels {quoted(footprint)} do not fit the light, and are passed over")
    return entry


def _on_lines(lines: list[int]) -> str:
    """Returns words such as "on lines 2, 3" for a message. A long list is cut short."""
    noun = "lines" if len(lines) > 1 else "line"
    text = f"on {noun} {', '.join(map(str, lines[:_MOST_LINES]))}"
    if len(lines) > _MOST_LINES:
        text += f" and {len(lines) - _MOST_LINES} more"
    return text
