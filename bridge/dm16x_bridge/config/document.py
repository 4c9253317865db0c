"""Reads YAML into lists, mappings and text, with the line of each part.

Every scalar stays text, and the schema says what it means. So `id: no` is the id "no", and `010`
is ten. A key with no value counts as left out.
"""

import re
from collections.abc import Iterator

import yaml

from dm16x_bridge import encoding
from dm16x_bridge.config.problems import ConfigError, Path, Problem, ProblemList
from dm16x_bridge.text import quoted

MAX_BYTES = 2 << 20
MAX_DEPTH = 16
MAX_VALUES = 200_000  # Each use of an alias counts in full.

Node = str | list["Node"] | dict[str, "Node"] | None
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels."
_PLAIN_CAUSES = {  # Plain words for the YAML library's errors, by a pattern that matches each.
    "mapping values are not allowed": "this line is indented further than the one above it, or "
    "a value has a colon in it. Line the key up with its neighbours, or put the value in quotes",
    "while parsing a block (mapping|collection)": "this line's indentation does not fit the part "
    "that starts on line {begun}. Keys of one entry, and dashes of one list, start in one column",
    "block sequence entries are not allowed": "a dash must start its own line",
    "could not find expected ':'": 'a key on line {begun} lacks its ": "',
    "while parsing a flow mapping": 'a comma or the closing "}}" is missing after the "{{" on '
    "line {begun}",
    "while parsing a flow sequence": 'a comma or the closing "]" is missing after the "[" on '
    "line {begun}",
    "unexpected (end of stream|document).*quoted": "the quote on line {begun} is never closed",
    "cannot start any token": 'a key or value starts with "`", "@" or "%". Put it in quotes, or '
    "delete the line if it is a ``` that was copied along",
    "expected .?<document start>": "this line is indented less than the file's first key",
}
_NULLS = ("", "~", "null", "Null", "NULL")


class _RefusalError(Exception):
    """Stops the reading at a mistake after which nothing is certain. It takes a line and a text."""


def read(raw: bytes, file: str) -> tuple[Node, ProblemList]:
    """Returns a file's values, with their lines and any lesser mistakes. Raises ConfigError."""
    problems = ProblemList({})
    try:
        text = _text(raw, problems)
        return _TreeBuilder(_events(text), problems).document(), problems
    except _RefusalError as refusal:
        raise ConfigError(file, [*problems.errors, Problem(*refusal.args)]) from None


def _text(raw: bytes, problems: ProblemList) -> str:
    if len(raw) > MAX_BYTES:
        raise _RefusalError(1, f"the file is larger than the limit of {MAX_BYTES >> 20} MiB.")
    try:
        text, guessed_at = encoding.decode(raw)
    except encoding.EncodingError as error:
        raise _RefusalError(error.line, str(error)) from None
    if guessed_at:
        message = "this line is not UTF-8, so the file is read as Windows-1252."
        problems.warnings.append(Problem(guessed_at, message))
    if control := re.search(r"[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise _RefusalError(line, f"control character U+{ord(control[0]):04X} is not allowed.")
    return re.sub(r"(?m)^[ \t]+$", "", with_plain_spaces(text))


def with_plain_spaces(text: str) -> str:
    """Replaces the no-break spaces that often indent text copied from a web page."""
    return re.sub(r"(?m)^[ \xa0-]+|:\xa0", lambda found: found[0].replace("\xa0", " "), text)


def _events(text: str) -> Iterator[yaml.Event]:
    try:
        yield from yaml.parse(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        raise _explained(error, text.rstrip().split("\n")) from None


def _explained(error: yaml.MarkedYAMLError, lines: list[str]) -> _RefusalError:
    """Turns an error of the YAML library into plain words, at the most helpful line."""
    index = error.problem_mark.line if error.problem_mark else 0  # The library counts from 0.
    cause = f"{error.problem} {error.context or ''}".strip()
    if index >= len(lines) and error.context_mark:
        index = error.context_mark.line  # It ran to the end: show where it began.
    elif error.context_mark and error.context_mark.line != index:
        cause += f" that starts on line {error.context_mark.line + 1}"
    index = min(index, len(lines) - 1)
    if "nesting depth" in cause:  # The parser looks ahead, and may meet the library's limit first.
        cause = _TOO_DEEP.rstrip(".")
    begun = error.context_mark.line + 1 if error.context_mark else index + 1
    for jargon, plain in _PLAIN_CAUSES.items():
        if re.search(jargon, cause):
            cause = plain.format(begun=begun)
            break
    if re.search(r"[\[,] *#[0-9A-Fa-f]{3,6} *[,\]]", lines[min(begun, len(lines)) - 1]):
        index = min(begun, len(lines)) - 1
        cause = 'a "#" starts a comment. Put each colour in quotes'
    if re.match(r" *\t", lines[index]):
        cause = "the line is indented with a tab. Use spaces"
    return _RefusalError(index + 1, f"not valid YAML: {cause}.")


class _TreeBuilder:
    """Builds the values from the parser's events, within the limits, and notes their lines."""

    def __init__(self, events: Iterator[yaml.Event], problems: ProblemList) -> None:
        self._events = events
        self._problems = problems
        self._anchors: dict[str, tuple[Node, int]] = {}  # Each with its number of values.
        self._value_count = 0

    def document(self) -> Node:
        found: Node = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                self._problems.lines[()] = _line(event)
                node = self._node(next(self._events), ())
                if found is not None and node is not None:
                    raise _RefusalError(
                        _line(event), 'a second document starts here. Remove "---".'
                    )
                found = node if found is None else found
        return found

    def _node(self, event: yaml.Event, path: Path) -> Node:
        if len(path) > MAX_DEPTH:
            raise _RefusalError(_line(event), _TOO_DEEP)
        self._problems.lines.setdefault(path, _line(event))
        count_before = self._value_count
        node: Node
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _RefusalError(
                    _line(event), f"no anchor {quoted(event.anchor)} above this line."
                )
            node, size = self._anchors[event.anchor]
            self._count(size, event)
            return node
        self._count(1, event)
        if isinstance(event, yaml.ScalarEvent):
            node = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            node = [self._node(item, (*path, index)) for index, item in enumerate(self._children())]
        else:
            node = self._mapping(path, in_braces=bool(getattr(event, "flow_style", False)))
        if isinstance(event, yaml.NodeEvent) and event.anchor:
            self._anchors[event.anchor] = node, self._value_count - count_before
        return node

    def _mapping(self, path: Path, *, in_braces: bool) -> dict[str, Node]:
        stated: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise _RefusalError(_line(event), "a key must be a plain word.")
            key = event.value
            line = _line(event)
            value_event = next(self._events)
            if (
                in_braces
                and isinstance(value_event, yaml.ScalarEvent)
                and not (value_event.value or value_event.style)
            ):
                key, value_event.value = self._lone_word(key, line)
            if key in stated:
                first_line = self._problems.lines[*path, key]
                message = f"{quoted(key)} is already set on line {first_line}."
                self._problems.errors.append(Problem(line, message))
            self._problems.lines[*path, key] = line
            value = self._node(value_event, (*path, key))
            if key != "<<":
                stated[key] = value
                continue
            for defaults in value if isinstance(value, list) else [value]:
                if not isinstance(defaults, dict):
                    raise _RefusalError(line, '"<<" takes a mapping, or a list of them.')
                merged = defaults | merged
        return {key: value for key, value in (merged | stated).items() if value is not None}

    def _lone_word(self, word: str, line: int) -> tuple[str, str]:
        """Warns of a word in braces that has no value. Returns the key and value it may mean.

        To YAML, `{universe:2}` and the 5 of `{hold_s: 1,5}` are keys with no value.
        """
        key, colon, value = word.partition(":")
        if colon and value and key.isidentifier():
            message = (
                f"{quoted(key)} lacks the space after its colon, and is read as if it had one."
            )
        else:
            key = word
            value = ""
            first = re.split(r"[ =]", word)[0]  # The rest may be a secret.
            message = f'{quoted(first)} has no ": VALUE" after it, and is passed over.'
        self._problems.warnings.append(Problem(line, message))
        return key, value

    def _children(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, values: int, event: yaml.Event) -> None:
        self._value_count += values
        if self._value_count > MAX_VALUES:
            message = (
                f"the file holds more than the limit of {MAX_VALUES:,} values, aliases included."
            )
            raise _RefusalError(_line(event), message)


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1
