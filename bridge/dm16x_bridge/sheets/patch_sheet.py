"""The patch sheet: lights to CSV, and CSV to lights."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from dm16x_bridge.config import schema
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.config.problems import ConfigError, Place, Problem, Report
from dm16x_bridge.config.sections import read_section
from dm16x_bridge.lights.light import EMITTERS, Dmx, Light
from dm16x_bridge.protocols.fields import SLOTS
from dm16x_bridge.sheets.addresses import may_have_lost_zeros, read_address, whole_number
from dm16x_bridge.sheets.csv_rows import Row, read_rows
from dm16x_bridge.text import either, quoted

Entry = dict[str, Any]
_COLUMNS = "ID Name Type Pixels Universe Address Bits Footprint Chain Outputs Curve Control"
_TOTAL = re.compile(r"(?i)((grand |sub[ -]?)?totals?|sum):?")
_TYPES = {name: name for name in EMITTERS} | {"dim": "dimmer", "tunable": "cct", "rgbcct": "rgbww"}


def write_sheet(lights: Iterable[Light]) -> bytes:
    """UTF-8 with a byte-order mark, which Excel needs to see that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS.split())
    for light in lights:
        dmx = (*[*vars(light.dmx).values()][:3], light.footprint) if light.dmx else ("",) * 4
        name = re.sub(r"^(?=[=+@'-])", "'", light.name)  # A name is never a formula.
        start = light.id, name, light.type, light.count
        writer.writerow([*start, *dmx, light.chain, _outputs(light), light.curve, light.control])
    return text.getvalue().encode("utf-8-sig")


def _outputs(light: Light) -> str:
    """The shortest form that the configuration takes: the first output, pixel, or all."""
    outputs, size = light.outputs, len(light.emitters)
    if isinstance(outputs, range):
        return str(outputs[0])
    stride = max(outputs[:size]) - min(outputs[:size]) + 1
    repeats = all(b - a == stride for a, b in zip(outputs, outputs[size:], strict=False))
    return " ".join(map(str, outputs[:size] if repeats else outputs))


def read_sheet(raw: bytes, file: str, chain: str | None) -> tuple[list[Entry], list[Problem]]:
    """Returns entries for `lights`, and warnings. Raises ConfigError with every wrong row."""
    report = Report({})
    rows = read_rows(raw, file, report.warnings)
    entries: dict[int, Entry] = {}
    ids: dict[str, int] = {}
    for line, row in rows:
        report.lines[line,] = line
        place = Place(report, (line,))
        if len(row) == 1 and "address" not in row:
            place.warn(f"skipped: the row holds only {quoted(*row.values())}.")
            continue
        if "type" not in row and _TOTAL.fullmatch(label := row.get("id", row.get("name", ""))):
            place.warn(f"skipped: {quoted(label)} looks like a sum. A light needs a type.")
            continue
        try:
            entry = _entry(row, chain, ids, line)
        except ValueError as error:
            place.error(str(error))
            continue
        if read_section(schema.Light, _as_text(entry), place):
            entries[line] = entry
    if not rows:
        report.errors.append(Problem(1, "the sheet has a header, but no lights."))
    if not report.errors:
        _check_addresses(entries, dict(rows), report)
    if report.errors:
        raise ConfigError(file, report.errors)
    return list(entries.values()), report.warnings


def _entry(row: Row, chain: str | None, ids: dict[str, int], line: int) -> Entry:
    entry: Entry = {"id": _id(row, ids, line)}
    if "name" in row:
        entry["name"] = row["name"]
    if chain := row.get("chain", chain):
        entry["chain"] = chain
    kinds = {
        _TYPES[w] for w in re.findall("[a-z]+", row.get("type", "dimmer").lower()) if w in _TYPES
    }
    if len(kinds) != 1:
        raise ValueError(
            f"the type must name one of {either(EMITTERS)}, not {quoted(row['type'])}."
        )
    entry["type"] = kinds.pop()
    if outputs := [whole_number(word, "output") for word in row.get("output", "").split()]:
        entry |= {"outputs": outputs} if len(outputs) > 1 else {"output": outputs[0]}
    if "count" in row:
        entry["count"] = whole_number(row["count"], "pixel count")
    if "address" in row:
        universe, address = read_address(row["address"], row.get("universe"))
        entry["dmx"] = {"universe": universe, "address": address, "bits": _bits(row)}
    if "curve" in row:
        gamma = re.fullmatch(r"[0-9]+([.,][0-9]+)?", row["curve"])
        entry["curve"] = float(gamma[0].replace(",", ".")) if gamma else row["curve"].lower()
    if "control" in row:
        entry["control"] = row["control"].lower()
    return entry


def _id(row: Row, ids: dict[str, int], line: int) -> str:
    if "id" in row:
        light_id = re.sub(r"^([0-9]+)[.,]0+$", r"\1", row["id"]).replace(" ", "-")
        if light_id in ids:
            raise ValueError(f"the id {quoted(light_id)} is already used in row {ids[light_id]}.")
    else:
        letters = unicodedata.normalize("NFKD", row.get("name", ""))
        plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
        light_id = stem = re.sub(r"\W+", "-", plain.lower()).strip("-")[:56] or "light"
        if light_id in ids:
            ids[f"{stem} "] = ids.get(f"{stem} ", 1) + 1  # How many have this name.
            light_id = f"{stem}.{ids[f'{stem} ']}"
    ids[light_id] = line
    return light_id


def _bits(row: Row) -> int:
    text = row.get("bits", "")
    if match := re.search(r"^(8|16)([.,]0+)?$", text) or re.search(
        r"(?i)\b(8|16)[ -]?bits?\b", f"{text} {row.get('type', '')}"
    ):
        return int(match[1])
    if re.fullmatch(r"(?i)[0-9]+([ -]?bits?)?", text):
        raise ValueError(f"the resolution must be 8 or 16 bits, not {quoted(text)}.")
    return 8


def _as_text(value: object) -> Any:
    if isinstance(value, dict):
        return {key: _as_text(inner) for key, inner in value.items()}
    return list(map(str, value)) if isinstance(value, list) else str(value)


def _check_addresses(entries: dict[int, Entry], rows: dict[int, Row], report: Report) -> None:
    patched = {line: entry for line, entry in entries.items() if "dmx" in entry}
    texts = [rows[line]["address"] for line in patched]
    doubtful = {
        line: t
        for line, t, lost in zip(patched, texts, may_have_lost_zeros(texts), strict=True)
        if lost
    }
    taken: dict[int, int] = {}
    for line, entry in patched.items():
        pixel = Light(
            entry["id"],
            "",
            "",
            entry["type"],
            tuple(range(len(EMITTERS[entry["type"]]))),
            Dmx(**entry["dmx"]),
        )
        if problem := dmx_problem(pixel):
            report.errors.append(Problem(line, problem))
        first = int(pixel.slot_numbers[0])
        size = min(pixel.footprint * entry.get("count", 1), SLOTS - first % SLOTS)
        others = {taken.setdefault(slot, line) for slot in range(first, first + size)} - {line}
        if others and (suspect := next((n for n in (line, *others) if n in doubtful), None)):
            text = doubtful[suspect]
            message = f"{text} overlaps another light, so it may be {text}0 with its zero dropped."
            report.errors.append(Problem(suspect, f"{message} Write addresses with a slash."))
    if doubtful:
        line, text = next(iter(doubtful.items()))
        message = f"{text} is read as written. If a spreadsheet saved it, it may have been {text}0."
        report.warnings.append(Problem(line, f"{message} Check such rows, or use a slash."))
