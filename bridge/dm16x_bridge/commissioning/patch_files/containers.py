"""Writes zip archives and XML, and reads them within limits on size."""

import io
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from dm16x_bridge.commissioning.patch_files.context import ImportContext
from dm16x_bridge.text import quoted

MAX_MEMBERS = 20_000
MAX_UNPACKED = 64 << 20
MAX_XML_BYTES = 16 << 20
MAX_ELEMENTS = 500_000
MAX_DEPTH = 100
_LINE = "#line"  # An attribute that is added to each element. No XML can have this name.


def as_xml(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, "UTF-8", xml_declaration=True))


def archive_of(contents: Mapping[str, bytes]) -> bytes:
    """Returns a zip archive of the files. It has no dates, so it is the same every time."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        for name, content in contents.items():
            files.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


class Archive:
    """Reads the files of a zip archive, and refuses to unpack more than `bytes_left` in all."""

    def __init__(self, raw: bytes, context: ImportContext, bytes_left: int = MAX_UNPACKED) -> None:
        self.bytes_left = bytes_left
        self._context = context
        if raw.count(b"PK\1\2") > MAX_MEMBERS:  # Each entry of the directory starts with this.
            raise context.refusal(f"the archive has more than the limit of {MAX_MEMBERS:,} files.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(raw))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise context.refusal("the archive is damaged or cut short. Export it again.") from None
        self.sizes = {member.filename: member.file_size for member in self._zip.infolist()}

    def check_room(self, size: int) -> None:
        """Refuses the file if `size` more bytes would pass the limit."""
        if size > self.bytes_left:
            limit = f"{MAX_UNPACKED >> 20} MiB"
            raise self._context.refusal(f"it unpacks to more than the limit of {limit}.")

    def read(self, name: str) -> bytes:
        self.check_room(self.sizes[name])
        self.bytes_left -= self.sizes[name]
        try:
            with self._zip.open(name) as member:
                return member.read(self.sizes[name])
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
            message = f"{quoted(name)} in the archive is damaged, or has a password."
            raise self._context.refusal(message) from None


def read_xml(raw: bytes, context: ImportContext) -> Element:
    """Parses XML, and returns its root. The tags lose their namespaces."""
    if len(raw) > MAX_XML_BYTES:
        raise context.refusal(f"the XML is larger than the limit of {MAX_XML_BYTES >> 20} MiB.")
    builder = _LimitedTreeBuilder(context)
    parser = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    is_utf16 = b"\0" in raw[:4]
    try:
        parser.feed(raw if is_utf16 else raw.rstrip(b"\0"))  # Some programs pad it with NULs.
        root: Element = parser.close()
    except DefusedXmlException:
        raise context.refusal("the XML declares entities, which no patch needs.") from None
    except ParseError as error:
        raise context.refusal(f"not valid XML: {error}.", error.position[0]) from None
    except (LookupError, ValueError):
        raise context.refusal("the XML has an unknown encoding. Save it as UTF-8.") from None
    return root


def line_of(element: Element) -> int:
    return int(element.attrib[_LINE])


def text_of(element: Element, path: str) -> str:
    """Returns the text of the child at `path`, with its white space tidied."""
    return " ".join(element.findtext(path, "").split())


class _LimitedTreeBuilder(TreeBuilder):
    """Builds the tree within the limits, and notes each element's line."""

    def __init__(self, context: ImportContext) -> None:
        super().__init__()
        self.expat: Any = None
        self._context = context
        self._depth = 0
        self._elements = 0

    def start(self, tag: Any, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        self._elements += 1
        line = self.expat.CurrentLineNumber
        if self._depth > MAX_DEPTH or self._elements > MAX_ELEMENTS:
            limits = f"{MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements"
            raise self._context.refusal(f"the XML has more than the limit of {limits}.", line)
        return super().start(tag.rpartition("}")[2], attributes | {_LINE: str(line)})

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])
