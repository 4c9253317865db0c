"""Sheets as people write them are read right, or a warning says what was not understood."""

import io
import re

import openpyxl
import pytest
from openpyxl.styles import Font

from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.errors import BridgeError
from tests.bridge.commissioning.patch_files.test_columns import read
from tests.support.patches import workbook

HEADER = "Name,Type,Universe,Address\n"


@pytest.mark.parametrize(
    ("sheet", "lights"),
    [
        (HEADER + "A,RGB,2,1\nB,RGB,,31\nC,RGB,3,1\nD,RGB,,31", "2/1 2/31 3/1 3/31"),
        (HEADER + "A,RGB,2,1\nB,RGB,,31\nC,RGB,,5/1\nD,RGB,,1537", "2/1 2/31 5/1 4/1"),
        ("Name,Type,Address\nUniverse 1\nA,RGB,1\nUNIVERSE 2:,,\nB,RGB,1", "1/1 2/1"),
        ("Universe 3\nName,Type,Address\nA,RGB,1\n,,Uni 4\nB,RGB,1", "3/1 4/1"),
    ],
)
def test_a_universe_that_is_written_once_holds_for_the_rows_below(sheet, lights):
    found, warnings = read(sheet)
    assert found == "; ".join(f"rgb 1 {address}" for address in lights.split())
    assert "from above it" in warnings and "overlap" not in warnings


@pytest.mark.parametrize(
    ("sheet", "named"),
    [
        (HEADER + "A,RGB,1,1\nB,,1,31", "becomes a dimmer"),
        (HEADER + "A,RGB+WW,1,1", '"RGB+WW=rgbw"'),
        ("Name,Type,Subnet,Universe,Address\nA,RGB,2,1,1", "Art-Net address"),
        ("Name,Type,Wiring,Address\nA,RGB,BGR,1/1", "BGR is an order"),
        ("Name;Type;Address\nA;RGB;513\nB;RGB;1.025", "absolute address 1025"),
    ],
)
def test_what_may_mean_something_else_gets_a_warning(sheet, named):
    assert named in read(sheet)[1]


@pytest.mark.parametrize(
    "sheet",
    [
        HEADER + "A,RGBWW,1,1\nB,RGB,2,1",
        "Name,Type,Subnet,Universe,Address\nA,RGB,0,1,1",
        "Name,Type,Wiring,Address\nA,RGB,RGB,1/1",
        "Name,Type,Address\nA,RGB,1.025\nB,RGB,2.001",
        "Name,Address\nA,1/1\nB,1/2",
    ],
)
def test_the_clear_forms_of_those_get_none(sheet):
    assert read(sheet)[1] == ""


def test_a_universe_may_be_labelled_and_an_address_may_be_undecided():
    sheet = "Name,Type,Address\nA,RGB,U1 001\nB,RGB,u2:17\nC,RGB,Uni 3 ch 5\nD,RGB,TBC"
    assert read(sheet) == ("rgb 1 1/1; rgb 1 2/17; rgb 1 3/5", "")


@pytest.mark.parametrize(("start", "address"), [(301, "1/301"), (601, "2/89")])
def test_with_absolute_addresses_no_column_is_suspected_of_being_the_universe(start, address):
    sheet = (
        "Model Name,String Type,Node Count,Amps,Channel Count,Start Channel,Start Channel No\n"
        "Arch 1,RGB Nodes,100,6.0,300,!Pi:1,1\n"
        f"Arch 2,RGB Nodes,50,3.0,150,!Pi:{start},{start}"
    )
    assert read(sheet, "String Type=type") == (f"rgb 100 1/1; rgb 50 {address}", "")


def test_an_unknown_address_heading_is_answered_with_the_sheets_headings():
    sheet = "Panto\nName,Type,New Address\nA,RGB,2/1"
    with pytest.raises(BridgeError, match='mean the address: "Name", "Type", "New Address"'):
        read(sheet)
    assert read(sheet, "New Address=address") == ("rgb 1 2/1", "")


def test_a_workbooks_merged_cells_struck_rows_and_second_patch_are_named():
    header = ["Name", "Type", "Universe", "Address"]
    plain = workbook(header, ["A", "RGB", 2, 1], ["B", "RGB", 2, 31])
    assert read(plain) == ("rgb 1 2/1; rgb 1 2/31", "")
    book = openpyxl.load_workbook(io.BytesIO(plain))
    saved = io.BytesIO()
    book["Patch"].merge_cells("C2:C3")
    book["Patch"]["A3"].font = Font(strike=True)
    book.create_sheet("FOH").append(header)
    book.create_sheet("Crew").append(["Name", "Phone"])
    book.save(saved)
    lights, warnings = read(saved.getvalue())
    assert lights == "rgb 1 2/1; rgb 1 2/31" and "struck through" in warnings
    assert '"FOH" holds a patch' in warnings and "Crew" not in warnings


def test_a_workbooks_hidden_rows_and_a_hidden_sheet_are_named():
    plain = workbook(["Type", "Address"], ["RGB", 1], ["RGB", 4], ["RGB", 7])
    book = openpyxl.load_workbook(io.BytesIO(plain))
    for line in (3, 4, 9):  # The last of these is empty.
        book["Patch"].row_dimensions[line].hidden = True
    book.worksheets[0].row_dimensions[2].hidden = True
    book["Patch"].sheet_state = "hidden"
    saved = io.BytesIO()
    book.save(saved)
    context = ImportContext("patch")
    assert len(import_patch(saved.getvalue(), context)) == 3
    rows, sheet = context.warnings
    assert rows.line == 3 and "is hidden" in rows.message and "1 more of the rows" in rows.message
    assert '"Patch" is hidden' in sheet.message


@pytest.mark.parametrize(
    ("heading", "cell", "lights", "order"),
    [
        ("Type", "GRB Nodes", "rgb 50 1/1", "GRB"),
        ("String Type", "GRB Nodes", "rgb 50 1/1", "GRB"),
        ("Type", "WRGB Nodes", "rgbw 50 1/1", "WRGB"),
        ("Type", "grb", "rgb 50 1/1", "GRB"),
        ("Type", "WS2811 BGR strip", "rgb 50 1/1", "BGR"),
    ],
)
def test_a_type_with_its_colours_in_another_order_is_imported_with_a_warning(
    heading, cell, lights, order
):
    found, warnings = read(f"Name,{heading},Nodes,Address\nArch,{cell},50,1/1")
    assert found == lights and f"sends its colours as {order}" in warnings


@pytest.mark.parametrize(
    "sheet",
    [
        "Type,Universe,Address\nRGB,0,1\nRGB,1,17",
        "Type,Art-Net Universe,Address\nRGB,0,1\nRGB,1.0,17",
        "Type,Universe,Address\nRGB,0,0/1\nRGB,1,529",
        "Type,Address\nRGB,0/1<0/3\nRGB,1/17-19",
        "Type,Address\nRGB,00-001\nRGB,U1 ch 17",
        "Type,Address\nUniverse 0\nRGB,1\nUniverse 1\nRGB,17",
    ],
)
def test_universes_that_count_from_0_are_imported_by_the_flag_that_the_error_gives(sheet):
    with pytest.raises(BridgeError) as caught:
        read(sheet)
    (flag,) = re.findall(r'--column "([^"]* 0)"', str(caught.value))
    assert read(sheet, flag)[0] == "rgb 1 1/1; rgb 1 2/17"


def test_another_fixture_in_universe_0_gets_a_warning_unless_it_is_unpatched():
    sheet = "Type,Universe,Address\nSpot,0,{}\nRGB,1,17"
    assert '"Universe=universe from 0"' in read(sheet.format(1))[1]
    assert read(sheet.format(1), "Universe=universe") == ("rgb 1 1/17", "")
    assert read(sheet.format(0)) == ("rgb 1 1/17", "")
