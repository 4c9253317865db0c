"""Tells a patch's format from its content, and hands it to the reader of that format."""

import re
from pathlib import Path

from dm16x_bridge import encoding
from dm16x_bridge.commissioning.patch_files import mvr
from dm16x_bridge.commissioning.patch_files.containers import Archive, read_xml
from dm16x_bridge.commissioning.patch_files.context import MAX_ROWS, FixtureRow, ImportContext
from dm16x_bridge.commissioning.patch_files.csv_rows import read_csv
from dm16x_bridge.commissioning.patch_files.qlcplus_workspace import read_workspace

MAX_FILE_BYTES = 256 << 20
MAX_TEXT_BYTES = 2 << 20
_WRITE_A_SHEET = "Write a sheet with the columns Name, Type, Pixels and Address."
_XLIGHTS = (
    f"a file of xLights. {_WRITE_A_SHEET} xLights can also send DDP, which needs no addresses."
)
_OTHER_XML = {  # What a file that cannot be imported is, by its root element.
    "xrgb": _XLIGHTS,
    "Networks": _XLIGHTS,
    "xsequence": _XLIGHTS,
    "custommodel": _XLIGHTS,
    "SLData": "the exchange file of Vectorworks and Lightwright. "
    "Export the instrument data as CSV with its field names, or export MVR.",
    "FixtureDefinition": "one fixture's definition for QLC+. Import the workspace (.qxw).",
    "GDTF": "one fixture's profile (GDTF). Export the rig as MVR.",
    "GeneralSceneDescription": "one part of an MVR file. Import the whole .mvr.",
    "GMA3": "an export of grandMA3. Export the patch as MVR.",
    "MA": "an export of grandMA2. Export the patch as MVR or CSV.",
}
_OTHER_STARTS = {  # The same, by its first bytes.
    b"\xd0\xcf\x11\xe0": "an old Excel workbook, or one with a password. Save it as .xlsx or CSV.",
    b"%PDF": "a PDF. Export the patch as CSV or MVR.",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
}


def read_patch_file(path: Path) -> bytes:
    """Returns a file's bytes. It stops just past the limit, for `read_rows` to refuse."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ImportContext(str(path)).refusal(f"cannot read the file: {error.strerror}.") from None


def read_rows(raw: bytes, context: ImportContext) -> list[FixtureRow]:
    """Returns the fixtures of a patch in any format. Raises ConfigError if it is no patch."""
    if len(raw) > MAX_FILE_BYTES:
        raise context.refusal(f"larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")
    for start, what in _OTHER_STARTS.items():
        if raw.startswith(start):
            raise context.refusal(f"this is {what}")
    if raw.startswith((b"PK\3\4", b"PK\5\6")):
        rows = _from_archive(raw, context)
    elif re.match(rb"[\xef\xbb\xbf\xff\xfe\s]*<[?!A-Za-z]", raw[:200].replace(b"\0", b"")):
        rows = _from_xml(raw, context)
    else:
        rows = _from_text(raw, context)
    if len(rows) > MAX_ROWS:
        raise context.refusal(f"more than the limit of {MAX_ROWS:,} fixtures.")
    return rows


def _from_archive(raw: bytes, context: ImportContext) -> list[FixtureRow]:
    archive = Archive(raw, context)
    if mvr.SCENE in archive.sizes:
        return mvr.read_rig(archive, context)
    if "xl/workbook.xml" in archive.sizes:
        # This is imported late, since openpyxl is slow to load.
        from dm16x_bridge.commissioning.patch_files.workbook import read_workbook

        return read_workbook(raw, archive, context)
    if "description.xml" in archive.sizes:
        raise context.refusal(f"this is {_OTHER_XML['GDTF']}")
    if "content.xml" in archive.sizes or any(name.endswith(".iwa") for name in archive.sizes):
        raise context.refusal("this is a file of LibreOffice or Numbers. Save it as .xlsx or CSV.")
    raise context.refusal("this archive is neither MVR nor .xlsx. Unpack it, and import the patch.")


def _from_xml(raw: bytes, context: ImportContext) -> list[FixtureRow]:
    root = read_xml(raw, context)
    if root.tag == "Workspace":
        return read_workspace(root, context)
    unknown = "XML of an unknown kind. Export the patch as CSV or MVR."
    raise context.refusal(f"this is {_OTHER_XML.get(root.tag, unknown)}")


def _from_text(raw: bytes, context: ImportContext) -> list[FixtureRow]:
    if kind := encoding.binary_kind(raw):
        raise context.refusal(f"this is no patch, but {kind}. Choose CSV, Excel, MVR or QLC+.")
    if len(raw) > MAX_TEXT_BYTES:
        raise context.refusal(f"larger than the limit of {MAX_TEXT_BYTES >> 20} MiB.")
    try:
        text, guessed_at = encoding.decode(raw)
    except encoding.EncodingError as error:
        raise context.refusal(str(error), error.line) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise context.refusal("a NUL byte is not text. Export the patch as CSV or MVR.", line)
    if re.match(r'\s*(\{\s*"|\[\s*[{\[])', text):
        whose = "WLED's " if re.search(r'"(hw|seg|vid|map)"\s*:', text) else ""
        raise context.refusal(
            f"this is {whose}JSON, which holds no patch to read. {_WRITE_A_SHEET}"
        )
    if re.search(r"(?mi)^Ident \d:\d", text[:2000]):
        raise context.refusal("this is a USITT ASCII show. Export the patch as CSV.")
    if guessed_at:
        context.warn(guessed_at, "not UTF-8, so the sheet is read as Windows-1252.")
    return read_csv(text, context)
