"""The bridge's patch sheet reads the same however a spreadsheet has saved it."""

import json
import re

import pytest

from dm16x_bridge.commissioning.patch_files.patch_sheet import read_sheet, write_sheet
from dm16x_bridge.config.problems import ConfigError
from tests.support.configs import config

CLEAN = "Name,Type,Address,Pixels\nCafé,rgb,2/17,4\nHouse,dimmer,1/400,1\n"
EXPECTED = [
    {
        "id": "cafe",
        "name": "Café",
        "type": "rgb",
        "count": 4,
        "dmx": {"universe": 2, "address": 17, "bits": 8},
    },
    {
        "id": "house",
        "name": "House",
        "type": "dimmer",
        "count": 1,
        "dmx": {"universe": 1, "address": 400, "bits": 8},
    },
]


def read(text):
    return read_sheet(text if isinstance(text, bytes) else text.encode(), "patch.csv", None)


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", ", ")),
        CLEAN.replace("\n", "\r\n,,,\r\n\r\n"),
        "Patch, for the tour\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";").replace("2/17", "2,17"),
        CLEAN.replace("Name,Type,Address", " NAME ,fixture type,DMX Address").replace(
            "rgb", "LED RGB"
        ),
        *(
            CLEAN.replace("2/17", address)
            for address in ("2.17", "2.017", "529", "529.0", '="2/17"')
        ),
        "Name,Type,Universe,Address,Pixels,Notes\nCafé,rgb,2,17,4,x\nHouse,dimmer,1,400,1.0\n",
        CLEAN.replace("House", "Name,Type,Address,Pixels\nHouse"),
    ],
    ids=lambda _: "",
)
def test_a_sheet_reads_the_same_however_it_was_saved(saved):
    assert read(saved)[0] == EXPECTED


@pytest.mark.parametrize("label", ["Total", "TOTALS:", "Sub-total", "Grand total", "Sum"])
def test_a_row_of_sums_is_skipped_with_a_warning_unless_it_has_a_type(label):
    entries, (warning,) = read(f"{CLEAN}{label},,417,5\n")
    assert (entries, warning.line) == (EXPECTED, 4) and "looks like a sum" in warning.message
    assert read(f"{CLEAN}{label},dimmer,417,5\n")[0][2]["name"] == label


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("17-Feb", "into the date"),
        ("2026-02-17", "into the date"),
        ("0/17", "count from 1"),
        ("2/513", "no DMX address"),
        ('"1,025"', "may be an absolute address"),
        ("soon", "whole number"),
        ("2/511", "do not fit"),
        ("1.4", "may be 1.40"),
        ("2,17", "more cells"),
    ],
)
def test_a_doubtful_address_names_its_row_and_cause(cell, cause):
    with pytest.raises(ConfigError, match=rf"patch\.csv:2: .*{re.escape(cause)}"):
        read(
            CLEAN.replace("2/17", cell)
            .replace("1/400", "1/1")
            .replace("dimmer,1/1,1", "dimmer,1/1,9")
        )


def test_a_dotted_address_that_may_have_lost_a_zero_is_pointed_out():
    (warning,) = read(CLEAN.replace("2/17", "2.1"))[1]
    assert warning.line == 2 and "2.10" in warning.message
    assert read(CLEAN.replace("2/17", "2.1").replace("1/400", "1.400"))[1] == []


def test_every_wrong_row_is_named():
    with pytest.raises(ConfigError) as caught:
        read("ID,Type,Universe,Address\n1,rgb,1,x\n2,rgb,1,2/5\n2,rgb,1,9\n")
    assert [problem.line for problem in caught.value.problems] == [2, 3, 4]


LIGHTS = [
    {
        "id": "a",
        "name": "=cmd|'/c calc'!A0",
        "type": "rgb",
        "outputs": [2, 1, 0],
        "count": 2,
        "dmx": {"address": 7, "bits": 16},
    },
    {
        "id": "007",
        "name": 'Bühne, "links"',
        "type": "cct",
        "curve": 2.2,
        "control": "htp",
        "dmx": {"universe": 9},
    },
    {"id": "c", "name": "'Tis", "outputs": [15, 9, 12]},
]


def test_an_exported_sheet_holds_no_formula_and_imports_to_the_same_lights():
    lights = config(lights=LIGHTS).lights
    sheet = write_sheet(lights.values())
    assert b",'=cmd" in sheet
    assert config(lights=json.loads(json.dumps(read(sheet)[0]))).lights == lights
