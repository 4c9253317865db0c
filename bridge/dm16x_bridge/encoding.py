"""Decodes a text file, however it was saved, and saves it the same way."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Western text has few accented letters in a row, and none that pair up as UTF-8 does.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")


class EncodingError(ValueError):
    def __init__(self, line: int) -> None:
        super().__init__("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
        self.line = line


def decode(raw: bytes) -> tuple[str, int | None]:
    """Returns the text with plain line ends and, if Windows-1252 was a guess, the line why."""
    encoding = _MARKS.get(_mark(raw)) or _unmarked(raw)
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


def encode_like(text: str, original: bytes) -> bytes:
    """With the line ends and the encoding of `original`, or as UTF-8 if that lacks a letter."""
    mark = _mark(original)
    name = "cp1252" if decode(original)[1] else _MARKS.get(mark) or _unmarked(original)
    if "\r\n".encode(name) in original:
        text = text.replace("\n", "\r\n")
    try:
        return mark + text.encode(name)
    except UnicodeEncodeError:
        return text.encode()


def _mark(raw: bytes) -> bytes:
    return next((mark for mark in _MARKS if raw.startswith(mark)), b"")


def _unmarked(raw: bytes) -> str:
    if b"\0" not in raw[:2]:
        return "utf-8"
    return "utf-16-be" if raw[0] == 0 else "utf-16-le"
