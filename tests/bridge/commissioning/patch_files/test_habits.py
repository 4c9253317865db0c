"""Sheets as people write them are read right, or a warning says what was not understood."""

import io

import openpyxl
import pytest
from openpyxl.styles import Font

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
    book, saved = openpyxl.load_workbook(io.BytesIO(plain)), io.BytesIO()
    book["Patch"].merge_cells("C2:C3")
    book["Patch"]["A3"].font = Font(strike=True)
    book.create_sheet("FOH").append(header)
    book.create_sheet("Crew").append(["Name", "Phone"])
    book.save(saved)
    lights, warnings = read(saved.getvalue())
    assert lights == "rgb 1 2/1; rgb 1 2/31" and "struck through" in warnings
    assert '"FOH" holds a patch' in warnings and "Crew" not in warnings
