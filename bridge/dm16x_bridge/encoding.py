"""Decodes a text file, however it was saved, and saves it the same way."""

import codecs
import re

_ENCODINGS_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has few accented letters in a row, and none that pair up as UTF-8 does.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_BINARY_KINDS = {  # By a pattern that the file starts with.
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP": "a picture",
    rb"[PF]SEQ..[\0-\x09]": "a show",
    rb".{257}ustar(\0|  \0)": "a tar archive, such as a backup",
    rb"%PDF": "a PDF",
}


class EncodingError(ValueError):
    """Says that a file is in no encoding that can be read, and at which line that shows."""

    def __init__(self, line: int) -> None:
        super().__init__("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
        self.line = line


def decode(raw: bytes) -> tuple[str, int | None]:
    """Returns a file's text with plain line ends, and the line of a guess, if one was made.

    A file that is not valid UTF-8 is guessed to be Windows-1252. The line is that of its first byte
    that is not UTF-8.
    """
    encoding = _apparent_encoding(raw)
    guessed_at = None
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        guessed_at = raw.count(b"\n", 0, error.start) + 1
        text = raw.decode("cp1252", errors="replace")
        marked = encoding != "utf-8" or raw.startswith(codecs.BOM_UTF8)
        if marked or "\ufffd" in text or _NOT_WESTERN.search(raw):
            raise EncodingError(guessed_at) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z.
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text, guessed_at


def binary_kind(start: bytes) -> str | None:
    """Says what a file is, if its first bytes show that no choice of encoding makes it text."""
    for pattern, kind in _BINARY_KINDS.items():
        if re.match(pattern, start, re.DOTALL):
            return kind
    controls = re.findall(rb"[\0-\x08\x0e-\x19]", start[:512])
    is_binary = len(controls) > 8 and _apparent_encoding(start) == "utf-8"
    return "a file that holds no text" if is_binary else None


def encode_like(text: str, original: bytes) -> bytes:
    """Encodes a text with the line ends and the encoding of `original`.

    It falls back on UTF-8 if that encoding lacks a letter of the text.
    """
    mark = _byte_order_mark(original)
    _, guessed_at = decode(original)
    name = "cp1252" if guessed_at else _apparent_encoding(original)
    if "\r\n".encode(name) in original:
        text = text.replace("\n", "\r\n")
    try:
        return mark + text.encode(name)
    except UnicodeEncodeError:
        return text.encode()


def _byte_order_mark(raw: bytes) -> bytes:
    return next((mark for mark in _ENCODINGS_BY_MARK if raw.startswith(mark)), b"")


def _apparent_encoding(raw: bytes) -> str:
    """Tells the encoding from the file's first bytes."""
    if mark := _byte_order_mark(raw):
        return _ENCODINGS_BY_MARK[mark]
    if b"\0" not in raw[:2]:
        return "utf-8"
    return "utf-16-be" if raw[0] == 0 else "utf-16-le"
