"""Patches as other programs write them."""

import datetime
import io
import zipfile

import pytest

from dm16x_bridge.commissioning.patch_files.containers import archive_of
from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.commissioning.patch_files.importing import import_patch
from dm16x_bridge.commissioning.patch_files.merging import merge
from dm16x_bridge.errors import BridgeError
from tests.support.patches import WORKSPACE, workbook

EOS = """START_LEVELS\nTARGET_TYPE,CHANNEL\n1,1\nEND_LEVELS\nSTART_CHANNELS
CHANNEL,FIXTURE_TYPE,MANUFACTURER,ADDRESS,LABEL
1,LED_RGB_8B,Generic,1/1<3,Left\n2,Dimmer,Generic,516,Right\nEND_CHANNELS\nSTART_X\n1,2,3,4,5,6,7
"""
VECTORWORKS = (
    "Instrument Type\tFixture ID\tPurpose\tChannel\tUniverse\tDMX Address\tDevice Type\r"
    'RGB\tRGB\tLeft\t(1)\t1\t1\tLight\rRGB\tRGB\t6" up\t2\t1\t4\tLight\r'
    "RGB\tRGB2\tSpare\t-\t-\t0\tLight\r"
)


def read(text, types=None):
    context = ImportContext("patch", types or {})
    entries = import_patch(text if isinstance(text, bytes) else text.encode(), context)
    lights = "; ".join(
        "{} {} {universe}/{address} {bits}".format(
            entry["type"], entry.get("count", 1), **entry["dmx"]
        )
        for entry in entries
    )
    return lights, "\n".join(context.remarks())


def edited(book, member, old, new):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old.encode() in members[member]
    return archive_of(members | {member: members[member].replace(old.encode(), new.encode())})


def with_rows(rows):
    book = workbook(["Type", "Address"], ["RGB", 17])
    return edited(book, "xl/worksheets/sheet2.xml", "</sheetData>", f"{rows}</sheetData>")


def blanks_in_the_last_column(count):
    return with_rows("".join(f'<row r="{n}"><c r="XFD{n}"/></row>' for n in range(3, 3 + count)))


def mvr(*fixtures, **files):
    listed = "".join(
        f'<Fixture name="F"><GDTFSpec>{spec}</GDTFSpec><GDTFMode>{mode}</GDTFMode><Addresses>'
        + "".join(
            f'<Address break="{n}">{address}</Address>' for n, address in enumerate(addresses)
        )
        + "</Addresses></Fixture>"
        for spec, mode, *addresses in fixtures
    )
    scene = (
        f"<GeneralSceneDescription><GroupObject>{listed}</GroupObject></GeneralSceneDescription>"
    )
    return archive_of({"GeneralSceneDescription.xml": scene.encode(), **files})


FOUR_SLOTS = archive_of(
    {"description.xml": b'<GDTF><DMXMode Name="Basic"><DMXChannel Offset="3,4"/></DMXMode></GDTF>'}
)


@pytest.mark.parametrize(
    ("patch", "lights"),
    [
        (
            "Chan,Address,Device Type,Footprint\n1,1,RGBW,4\n2,5,RGB,48",
            "rgbw 1 1/1 8; rgb 16 1/5 8",
        ),
        ("Name,Type,sACN Universe,Address\nB,RGB,2,1", "rgb 1 2/1 8"),
        ("Name,Type,LEDs,Address\nBar,RGB,16,1/1", "rgb 16 1/1 8"),
        ("Name,Type,Fixture Mode,Address\nA,RGB,16-bit,1/1", "rgb 1 1/1 16"),
        ("Name,Type,Mode,Footprint,Address\nA,RGB,Master 16-bit,14,1/1", "rgb 2 1/1 16"),
        ("Type,Address\nRGB+W,1/1\nRGB-WW,1/11", "rgbw 1 1/1 8; rgbww 1 1/11 8"),
        ("Type,Address\nRGB 16 pixel,1/21\nRGB+CCT,1/1", "rgb 16 1/21 8; rgbww 1 1/1 8"),
        ("Head No,DMX,Manufacturer,Model,Mode\n1,02-007,Generic,RGB,3ch", "rgb 1 2/7 8"),
        ("CHANNEL;TYP;ADRESSE\n1;RGB;1/1", "rgb 1 1/1 8"),
        ("model,pixels,startChannel\nRGB,1.2E+01,1", "rgb 12 1/1 8"),
        (EOS, "rgb 1 1/1 8; dimmer 1 2/4 8"),
        (VECTORWORKS, "rgb 1 1/1 8; rgb 1 1/4 8"),
        (WORKSPACE.format("Generic RGB", "RGB", 3), "rgb 1 2/1 8"),
        (WORKSPACE.format("Generic", "6 Channel", 6).encode("utf-16"), "dimmer 6 2/1 8"),
        (workbook(["Type", "Pixels", "Address"], [], ["RGB", 4.0, 529]), "rgb 4 2/17 8"),
        (blanks_in_the_last_column(20), "rgb 1 1/17 8"),
        (
            mvr(("Generic@RGB.gdtf", "Default", 514), ("RGBW", "", "3.10")),
            "rgb 1 2/2 8; rgbw 1 3/10 8",
        ),
    ],
    ids=lambda _: "",
)
def test_other_programs_patches_give_the_right_lights(patch, lights):
    assert read(patch)[0] == lights


def test_it_says_what_it_used_passed_over_assumed_and_left_out():
    assert read(VECTORWORKS)[1].split("\n") == [
        'Columns used: "Instrument Type" (type), "Purpose" (name), "Channel" (number), '
        '"Universe" (universe), "DMX Address" (address).',
        'Columns passed over: "Fixture ID", "Device Type".',
        "Default: 1 pixel, on lines 2, 3.",
        "Default: 8 bits, on lines 2, 3.",
        "Default: the chain's next free outputs, on lines 2, 3.",
        "Left out: not patched, on line 4.",
    ]


@pytest.mark.parametrize(
    "kind", ["RGBA", "RGB UV", "RGB Strobe", "GRBA", "Acme Spot", "RGB wash 7ch", "LED"]
)
def test_a_type_that_is_not_ours_is_left_out_until_the_user_says_what_it_is(kind):
    patch = f"Type,Address\n{kind},1/1\nDimmer,1/100"
    lights, said = read(patch)
    assert lights == "dimmer 1 1/100 8" and f'Left out: "{kind}", on line 2.' in said
    assert read(patch, {kind.lower(): "rgbw x2 16-bit", "Dimmer": "none"})[0] == "rgbw 2 1/1 16"


def test_a_partial_overlap_gets_a_warning_and_a_gang_gets_none():
    patch = "Name,Type,Pixels,Address\nA,RGB,16,1/1\nB,RGB,16,1/{}"
    assert 'patch:3: warning: lights "a" and "b" overlap' in read(patch.format(17))[1]
    assert "warning" not in read(patch.format(1))[1]


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        ("Type,Footprint,Address\nRGB,4,1/1", "patch:2: the footprint is 4"),
        ("Type,Pixels,Footprint,Address\nRGB,2,3,1/1", "patch:2: the footprint is 3"),
        ("Type,Pixels,Address\nRGB x4,5,1/1", "given as 4 and as 5"),
        ("Type,Art-Net Universe,Address\nRGB,0,1", 'how "Art-Net Universe" counts'),
        (WORKSPACE.format("Generic RGB", "FX", 3), 'Left out: "Generic RGB" in mode "FX"'),
        (mvr(("RGB", "Basic", 1), **{"RGB.gdtf": FOUR_SLOTS}), "the footprint is 4"),
        (mvr(("DM16x-bridge@RGB-x300", "8-bit", 1, 2049)), "do not follow one another"),
        (workbook(["Type", "Address"], ["RGB", datetime.date(2026, 2, 17)]), "into the date"),
        (workbook(["Type", "Address"], ["RGB", "=1+3"]), "formula has no saved result"),
        (with_rows('<row r="3"><c r="XFD3"><v>1</v></c></row>'), "256 columns"),
        (with_rows('<row r="3000000"><c r="A3000000"><v>1</v></c></row>'), "1,048,576 rows"),
        ("<xrgb><models/></xrgb>", "xLights"),
        ('{"hw": {"led": {}}}', "WLED's JSON"),
        ("<SLData/>", "Vectorworks"),
        (FOUR_SLOTS, "Export the rig as MVR"),
        (mvr()[:-30], "cut short"),
        ("<Workspace><Engine>", "not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><Workspace>&b;</Workspace>', "declares entities"),
        ("<a>" * 101, "100 levels"),
        ("Type,Pixels,Address\n" + "RGB,99999,1/1\n" * 9, "524,288 outputs"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_cannot_be_read_right_is_refused_with_its_cause(patch, cause):
    with pytest.raises(BridgeError) as caught:
        read(patch)
    assert cause in str(caught.value)


def test_a_workbook_that_spans_too_many_cells_is_refused():
    with pytest.raises(BridgeError, match="50,000,000 cells"):
        read(blanks_in_the_last_column(4000))


def test_a_workbook_with_damaged_styles_prints_nothing(capsys):
    book = edited(workbook(["Type"]), "xl/styles.xml", '"Normal" xfId="0"', '"Normal" xfId="9"')
    with pytest.raises(BridgeError, match="damaged"):
        read(book)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("name", ["GeneralSceneDescription.xml", "xl/workbook.xml"])
def test_an_archive_that_unpacks_to_too_much_is_refused_unread(name):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, bytes(65 << 20))
    with pytest.raises(BridgeError, match="limit of 64 MiB"):
        read(packed.getvalue())


FILE = b"""# My rig.
chains: [{id: bar, chip: dm634, count: 4, spi: simulated}]
lights:
  - id: wash   # Upstage.
    name: Big wash
    type: rgb
    count: 4
    order: grb
    dmx: {address: 1, bits: 16}
  - {id: work}
"""


def test_a_merge_changes_only_what_the_patch_states():
    patch = b"Name,Type,Address\nBig wash,RGB,1/101\nHouse,Dimmer,2/1\n"
    merged = merge(patch, ImportContext("patch"), None, FILE, "bridge.yaml")
    assert merged.content == FILE.replace(b"address: 1,", b"address: 101,") + (
        b"  - id: house\n    name: House\n    type: dimmer\n"
        b"    dmx: {universe: 2, address: 1, bits: 8}\n"
    )
    assert "\n+    dmx: {address: 101, bits: 16}\n" in merged.difference
    assert merge(patch, ImportContext("patch"), None, merged.content, "").difference == ""
    with pytest.raises(BridgeError, match=r"(?s)Nothing was changed.*ends at 63"):
        merge(b"Type,Pixels,Address\nRGB,99,3/1", ImportContext("patch"), None, FILE, "bridge.yaml")
