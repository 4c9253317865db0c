"""Zip archives and XML: written the same every time, and read within limits."""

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
_LINE = "#line"


def as_xml(root: Element) -> bytes:
    indent(root)
    return bytes(tostring(root, "UTF-8", xml_declaration=True))


def archive_of(contents: Mapping[str, bytes]) -> bytes:
    """With no date in it, the same rig always gives the same file."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as files:
        for name, content in contents.items():
            files.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


class Archive:
    def __init__(self, raw: bytes, reading: ImportContext, left: int = MAX_UNPACKED) -> None:
        self.left, self._reading = left, reading
        if raw.count(b"PK\1\2") > MAX_MEMBERS:
            raise reading.refusal(f"the archive has more than the limit of {MAX_MEMBERS:,} files.")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(raw))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise reading.refusal("the archive is damaged or cut short. Export it again.") from None
        self.sizes = {own.filename: own.file_size for own in self._zip.infolist()}

    def check_room(self, size: int) -> None:
        if size > self.left:
            limit = f"{MAX_UNPACKED >> 20} MiB"
            raise self._reading.refusal(f"it unpacks to more than the limit of {limit}.")

    def read(self, name: str) -> bytes:
        self.check_room(self.sizes[name])
        self.left -= self.sizes[name]
        try:
            with self._zip.open(name) as member:
                return member.read(self.sizes[name])
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
            message = f"{quoted(name)} in the archive is damaged, or has a password."
            raise self._reading.refusal(message) from None


def read_xml(raw: bytes, reading: ImportContext) -> Element:
    """The tags lose their namespaces."""
    if len(raw) > MAX_XML_BYTES:
        raise reading.refusal(f"the XML is larger than the limit of {MAX_XML_BYTES >> 20} MiB.")
    builder = _Builder(reading)
    parser = DefusedXMLParser(target=builder)
    builder.expat = parser.parser
    try:
        parser.feed(raw.rstrip(b"\0") if b"\0" not in raw[:4] else raw)
        root: Element = parser.close()
    except DefusedXmlException:
        raise reading.refusal("the XML declares entities, which no patch needs.") from None
    except ParseError as error:
        raise reading.refusal(f"not valid XML: {error}.", error.position[0]) from None
    except (LookupError, ValueError):
        raise reading.refusal("the XML has an unknown encoding. Save it as UTF-8.") from None
    return root


def line_of(element: Element) -> int:
    return int(element.attrib[_LINE])


def text_of(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


class _Builder(TreeBuilder):
    def __init__(self, reading: ImportContext) -> None:
        super().__init__()
        self.expat: Any = None
        self._reading, self._depth, self._elements = reading, 0, 0

    def start(self, tag: Any, attributes: dict[str, str], /) -> Element:
        self._depth += 1
        self._elements += 1
        line = self.expat.CurrentLineNumber
        if self._depth > MAX_DEPTH or self._elements > MAX_ELEMENTS:
            limits = f"{MAX_DEPTH} levels or {MAX_ELEMENTS:,} elements"
            raise self._reading.refusal(f"the XML has more than the limit of {limits}.", line)
        return super().start(tag.rpartition("}")[2], attributes | {_LINE: str(line)})

    def end(self, tag: str, /) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])
