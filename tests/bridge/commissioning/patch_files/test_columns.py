"""A sheet is read right, or a warning names the column or the cell that is in doubt."""

import io
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from dm16x_bridge.commissioning.patch_files.containers import archive_of
from dm16x_bridge.commissioning.patch_files.context import ImportContext, column_pairs
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.errors import BridgeError
from tests.support.patches import WORKSPACE, workbook

PATCHES = Path(__file__).with_name("patches")


def read(sheet, *columns, types=None):
    """Returns the lights as type, pixels and address, and the warnings."""
    context = ImportContext("patch", types or {}, columns=column_pairs(columns))
    entries = import_patch(sheet if isinstance(sheet, bytes) else sheet.encode(), context)
    lights = [
        "{} {} {universe}/{address}".format(entry["type"], entry.get("count", 1), **entry["dmx"])
        for entry in entries
    ]
    return "; ".join(lights), "\n".join(warning.message for warning in context.warnings)


@pytest.mark.parametrize(
    ("name", "lights", "named"),
    [
        ("profile-column.csv", "rgbw 1 1/21", 'column "profile"'),
        ("dash-range.csv", "rgb 50 1/1; rgb 50 1/151", '"1-150"'),
        ("numbered-types.csv", "rgb 1 1/1; rgbw 1 1/101; dimmer 1 1/201", '"3 LED - RGB 8 bit"'),
        ("pixel-ports.csv", "rgb 100 1/1; rgb 100 1/301; rgb 100 2/89", 'column "output"'),
        ("universe-and-range.csv", "rgb 1 3/10; rgbw 1 3/20", None),
        ("grb-panel.qxw", "rgb 10 1/1", "as GRB"),
        ("type-with-a-word.csv", "rgb 16 2/17; dimmer 1 1/400", '"wash"'),
        ("channel-range.csv", "rgb 16 1/1", None),
    ],
)
def test_exports_of_other_programs(name, lights, named):
    found, warnings = read((PATCHES / name).read_bytes())
    assert found == lights and "overlap" not in warnings
    assert named in warnings if named else not warnings


@pytest.mark.parametrize("saved", [str, str.upper, lambda text: text.replace("1\n", "1.0\n")])
def test_a_controllers_ports_are_not_taken_for_outputs(saved):
    sheet = saved((PATCHES / "pixel-ports.csv").read_text())
    entries = import_patch(sheet.encode(), ImportContext("patch"))
    assert not any("output" in entry for entry in entries)
    assert [entry["dmx"].get("slots_per_universe") for entry in entries] == [None, 512, None]


@pytest.mark.parametrize(
    ("columns", "cells", "named"),
    [
        ("Mode", "Extended", '"extended"'),
        ("Manufacturer", "Acme", '"acme"'),
        ("Mode", "GRB", "as GRB"),
        ("Channels", "101-116", '"101-116"'),
        ("Channels", "R G B", '"Channels"'),
        ("Grid", "B4", '"Grid"'),
    ],
)
def test_a_cell_that_is_not_understood_gets_a_warning_and_the_light_is_imported(
    columns, cells, named
):
    lights, warnings = read(f"Name,Type,Pixels,Address,{columns}\nWash,RGB,16,1/1,{cells}")
    assert lights == "rgb 16 1/1" and named in warnings


def test_another_makers_fixture_is_left_out_if_its_slots_are_not_ours():
    sheet = "Type,Channels,Address\nAcme RGB Par,7,1/1\nAcme RGB Bar,12,1/21"
    assert read(sheet)[0] == "rgb 4 1/21"
    assert read("Type,Address\nAcme RGB Par,1/1<7\nRGB,1/21")[0] == "rgb 1 1/21"


def test_a_panel_of_qlc_plus_may_have_white():
    assert read(WORKSPACE.format("RGBPanel", "RGBW", 40)) == ("rgbw 10 2/1", "")


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [("Node Count", 50, 20), ("Ch Count", 150, 60), ("Zahl", 50, 20)],
)
def test_a_column_that_fills_the_gaps_between_addresses_is_the_size(heading, first, second):
    sheet = f"Name,Type,Address,Watts,{heading}\nA,RGB,1/1,7,{first}\nB,RGB,1/151,9,{second}"
    lights, warnings = read(sheet)
    assert lights == "rgb 50 1/1; rgb 20 1/151" and f'column "{heading}" is read as' in warnings
    assert read(sheet, f"{heading}=none", "Watts=none") == ("rgb 1 1/1; rgb 1 1/151", "")


@pytest.mark.parametrize(
    ("sheet", "meaning", "right"),
    [
        ("Type,Address,X\nRGB,1/1,50", "pixels", "rgb 50 1/1"),
        ("Type,Address,X\nRGB,1/1,50 px", "pixels", "rgb 50 1/1"),
        ("Type,Address,X\nRGB,1/1,150", "footprint", "rgb 50 1/1"),
        ("Type,Address,X\nRGB,1/1,1-150", "footprint", "rgb 50 1/1"),
        ("Type,Pixels,Address,X\nRGB,4,17,3", "universe", "rgb 4 3/17"),
        ("Type,Pixels,Address,X\nRGB,4,1/1,16", "bits", "rgb 4 1/1"),
        ("Type,Pixels,Address,X\nRGB,4,1/1,16-bit master", "mode", "rgb 4 1/1"),
        ("Name,Pixels,Address,X\nA,4,1/1,Acme RGBW", "type", "rgbw 4 1/1"),
        ("Type,Pixels,Address,X\nRGB,1,1/1,0\nRGB,1,1/4,8", "outputs", "rgb 1 1/1; rgb 1 1/4"),
    ],
)
def test_a_default_that_may_hide_a_column_is_warned_of_until_the_user_settles_it(
    sheet, meaning, right
):
    assert f'"X={meaning}"' in read(sheet)[1]
    lights, warnings = read(sheet, f"x={meaning}")
    assert lights == right and "column" not in warnings


def test_a_column_that_no_default_could_hide_gets_no_warning():
    assert read("Type,Pixels,Address,Watts,Notes\nRGB,4,1/1,30,upstage") == ("rgb 4 1/1", "")


def test_of_two_columns_that_could_be_the_pixels_the_other_is_named():
    sheet = "Type,Count,Pixels,Address\nRGB,1,50,1/1"
    assert 'column "Pixels" is passed over' in read(sheet)[1]
    assert read(sheet, "Pixels=pixels") == ("rgb 50 1/1", "")


def test_the_user_can_name_the_columns_of_a_sheet_with_no_known_heading():
    sheet = "Was,Wo,Art-Net Universe\nRGB,17,2"
    assert read(sheet, "Was=type", "Wo=address", "Art-Net Universe=universe")[0] == "rgb 1 2/17"


def test_a_type_that_the_user_has_named_keeps_its_number():
    assert read("Type,Address\n2 Par 00,1/1", types={"2 Par 00": "rgb x2"}) == ("rgb 2 1/1", "")


@pytest.mark.parametrize(
    ("addresses", "lights", "is_in_doubt"),
    [
        (["1-001", "1-150"], "rgb 1 1/1; rgb 1 1/150", False),
        (["1-101", "2-101"], "rgb 1 1/101; rgb 1 2/101", True),
        (["1-150"], "rgb 1 1/150", True),
        (["1 \u2013 6", "7 to 9"], "rgb 2 1/1; rgb 1 1/7", True),
        (["2/1-6"], "rgb 2 2/1", False),
    ],
)
def test_a_dash_in_an_address_is_judged_by_the_whole_column(addresses, lights, is_in_doubt):
    found, warnings = read("Type,Address\n" + "".join(f"RGB,{text}\n" for text in addresses))
    assert (found, bool(warnings)) == (lights, is_in_doubt)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["Nodes"], "needs two sides"),
        (["X=colour"], 'cannot mean "colour"'),
        (["Y=pixels"], 'no column is headed "Y"'),
        (["X=pixels", "Type=pixels"], "the same meaning"),
    ],
)
def test_a_slip_in_what_a_column_means_is_named(columns, cause):
    with pytest.raises(BridgeError, match=cause):
        read("Type,Address,X\nRGB,1/1,4", *columns)


def test_a_wide_header_over_short_rows_costs_no_memory_for_the_blanks():
    sheet = "Type,Address" + ",x" * 16_382 + "\n" + "Spot,1/1\n" * 2000 + "RGB,1/1\n"
    tracemalloc.start()
    try:
        assert read(sheet)[0] == "rgb 1 1/1"
        assert tracemalloc.get_traced_memory()[1] < 30 << 20  # Filled in, the rows take 250 MiB.
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("member", "end", "element"),
    [
        ("xl/styles.xml", "</cellXfs>", "<xf/>"),
        ("xl/worksheets/sheet2.xml", "</row></sheetData>", "<c/>"),
    ],
)
def test_a_workbook_with_too_many_parts_is_refused_before_it_is_loaded(member, end, element):
    with zipfile.ZipFile(io.BytesIO(workbook(["Type", "Address"], ["RGB", 1]))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    members[member] = members[member].replace(end.encode(), (element * 200_001 + end).encode())
    with pytest.raises(BridgeError, match="limit of 200,000"):
        read(archive_of(members))
