"""Scans a workbook's XML before openpyxl loads it, to check its size and find its hidden rows."""

from contextlib import suppress

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from dm16x_bridge.commissioning.patch_files.containers import Archive
from dm16x_bridge.commissioning.patch_files.context import ImportContext

MAX_LINES = 1 << 20  # As many as Excel has.
MAX_SHEET_BYTES = 16 << 20
MAX_HELD_ELEMENTS = 200_000
_PIECE_BYTES = 1 << 20


def scan_workbook(archive: Archive, context: ImportContext) -> dict[str, list[int]]:
    """Returns the lines of the hidden rows, by the name of their sheet's file in the archive.

    It refuses a workbook that would take openpyxl too much memory.
    """
    archive.check_room(sum(archive.sizes.values()))
    xml_bytes = sum(size for name, size in archive.sizes.items() if name.endswith(".xml"))
    if xml_bytes > MAX_SHEET_BYTES:
        limit = f"{MAX_SHEET_BYTES >> 20} MiB"
        raise context.refusal(f"its sheets are larger than the limit of {limit}.")
    scanner = _Scanner(context)
    return {
        name: scanner.scan(archive.read(name))
        for name in archive.sizes
        # These two grow with the sheet, and openpyxl does not read them.
        if not name.endswith("calcChain.xml") and "/pivotCache/" not in name
    }


class _Scanner:
    """Counts the XML elements that openpyxl would hold at once, and notes the hidden rows.

    openpyxl lets go of each row and each shared text when it has read it, and keeps all else.
    """

    def __init__(self, context: ImportContext) -> None:
        self._context = context
        self._held = 0
        self._held_outside: list[int] = []  # The count at the start of each open row or text.
        self._rows_and_texts = 0
        self._line = 0
        self._hidden_lines: list[int] = []

    def scan(self, content: bytes) -> list[int]:
        """Counts one more file of the archive, and returns the lines of its hidden rows."""
        self._line = 0
        self._hidden_lines = []
        parser = DefusedXMLParser(target=self)
        # Pictures are no XML, and openpyxl reports a part that it needs and cannot parse.
        with suppress(ParseError, DefusedXmlException, LookupError, ValueError):
            for start in range(0, len(content), _PIECE_BYTES):
                parser.feed(content[start : start + _PIECE_BYTES])
        return self._hidden_lines

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag.endswith("}row"):
            self._note_row(attributes)
        if tag.endswith(("}row", "}si")):
            self._held_outside.append(self._held)
            self._rows_and_texts += 1
        self._held += 1
        if self._held > MAX_HELD_ELEMENTS or self._rows_and_texts > 2 * MAX_LINES:
            raise self._context.refusal(
                f"the workbook has more than the limit of {MAX_HELD_ELEMENTS:,} styles and other "
                f"parts, or of {MAX_LINES:,} rows. Save the sheet as CSV."
            )

    def end(self, tag: str) -> None:
        if tag.endswith(("}row", "}si")):
            self._held = self._held_outside.pop()

    def _note_row(self, attributes: dict[str, str]) -> None:
        number = attributes.get("r", "")  # A row with no number follows the one before it.
        self._line = int(number) if number.isdecimal() and len(number) < 10 else self._line + 1
        if attributes.get("hidden") in ("1", "true"):
            self._hidden_lines.append(self._line)
