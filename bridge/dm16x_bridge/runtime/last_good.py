"""Finds what can still run when the configuration file is refused at the start.

A service that exits over a mistake in its file leaves a dark rig, and no page on which to mend it.
So the bridge keeps a copy of the last file that worked, and runs that instead.
"""

import json
import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dm16x_bridge import encoding
from dm16x_bridge.config import document
from dm16x_bridge.config.load import is_missing, parse_config, read_file
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import ConfigError, ProblemList
from dm16x_bridge.config.salvage import Statement, statements_in
from dm16x_bridge.runtime.narrowing import narrowed
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.status.settings import PROTOCOL_NAMES
from dm16x_bridge.text import quoted, without_secret

NAME = "last-good.yaml"
_SECTIONS = ("discovery", "api", "artnet", "sacn", "ddp")
_END = "\0"  # Follows the last line. No file that was accepted has it.


def keep(state_dir: Path, content: bytes) -> None:
    """Stores a file that has just worked. On a full disk the older copy stays."""
    path = state_dir / NAME
    with suppress(OSError):
        if not (path.exists() and path.read_bytes() == content):
            write_atomically(path, content)


def notice_of_missing(file: Path, state_dir: Path) -> str | None:
    """Returns what to tell the owner of a missing file, or None if no file has worked before."""
    if not _content_or_nothing(state_dir / NAME):
        return None
    return (
        f"{file} is missing, so no light runs. The last file that worked is kept as "
        f"{state_dir / NAME}. Copy it back and reload, or set up anew."
    )


def substitute_for(file: Path, state_dir: Path, refusal: ConfigError) -> tuple[Config, str]:
    """Returns what to run in place of a refused file, and a message for the owner.

    A chain whose lines were edited is left out, since the edit may have been meant to lower its
    current. Nothing is open to the network that the refused file does not allow.
    """
    refused = _content_or_nothing(file)
    last_good = _content_or_nothing(state_dir / NAME)
    statements = statements_in(refused)
    try:
        config = parse_config(last_good)
    except ConfigError:
        if not os.access(file, os.R_OK) and not is_missing(file):
            statements = [Statement(key, None, None, is_readable=False) for key in _SECTIONS]
        usual = _only_the_page(refused)
        config = narrowed(usual, statements, takes_ports=True)
        outcome = "so no light runs"
    else:
        edited = _edited_chains(list(config.chains), last_good, refused)
        usual = _without_chains(config, edited)
        unedited = _unedited_sections(last_good, refused, statements)
        config = narrowed(usual, statements, takes_ports=False, unedited=unedited)
        outcome = "so the last one that worked runs"
        if not refused:
            outcome = "so no light runs"  # Nothing shows which chains were meant to stay.
        elif edited:
            names = ", ".join(map(quoted, edited))
            outcome += f", apart from the chains that were edited since ({names})"
    cause = str(refusal)
    for token in (usual.api.token, config.api.token):
        cause = without_secret(cause, token or "")
    return config, f"The file was refused at the start, {outcome}.{_closed(usual, config)} {cause}"


def _closed(usual: Config, config: Config) -> str:
    """Returns a sentence for each thing that no longer listens as it usually would."""
    off = [PROTOCOL_NAMES[key] for key in usual.inputs if key not in config.inputs]
    sentences = [f" {name} is off." for name in off]
    if config.api.host != usual.api.host:
        sentences.append(f" The page listens only at {config.api.host}.")
    return "".join(sentences)


def _content_or_nothing(file: Path) -> bytes:
    try:
        return read_file(file)
    except ConfigError:
        return b""


def _only_the_page(refused: bytes) -> Config:
    """Returns a configuration with no chains, and with the bridge's name if that can be read."""
    with suppress(ConfigError):
        tree, _ = document.read(refused, NAME)
        name = tree.get("name") if isinstance(tree, dict) else None
        text = json.dumps({"name": name}, ensure_ascii=False)
        return parse_config(text.encode(), may_be_empty=True)
    return parse_config(b"", may_be_empty=True)


def _edited_chains(chain_ids: list[str], last_good: bytes, refused: bytes) -> list[str]:
    """Returns the chains whose lines in the refused file differ from those in the last good one."""
    _, report = document.read(last_good, NAME)
    old_lines = _lines(last_good)
    new_text = "\n".join(["", *_lines(refused), ""])

    def text_of(*path: str | int) -> str:
        """Returns a part's lines and the next one, which shows that nothing was added."""
        first, after = _span_of(path, report, len(old_lines))
        return "\n".join(["", *old_lines[first : after + 1], ""])

    edited = []
    for index, chain_id in enumerate(chain_ids):
        text = text_of("chains", index)
        if "*" in text:  # An alias takes its values from other lines.
            text = text_of("chains")
        if text not in new_text:
            edited.append(chain_id)
    return edited


def _unedited_sections(last_good: bytes, refused: bytes, statements: list[Statement]) -> set[str]:
    """Returns the network's sections that have the same lines in both files, and no others.

    The key that follows such a section may have lost its colon or its place, or may have gone.
    """
    _, report = document.read(last_good, NAME)
    old_lines = _lines(last_good)
    new_text = "\n".join(["", *_lines(refused), ""])
    old_heads = [one.section for one in statements_in(last_good) if one.key is None]
    new_heads = [one.section for one in statements if one.key is None]
    unedited = set()
    for section in _SECTIONS:
        if (section,) not in report.lines or old_heads.count(section) != new_heads.count(section):
            continue
        first, after = _span_of((section,), report, len(old_lines))
        text = "\n".join(["", *old_lines[first:after], ""])
        if "*" in text or text not in new_text:  # An alias takes its values from other lines.
            continue
        rest = new_text.partition(text)[2]
        next_line, *later_lines = old_lines[after:]
        is_followed = _first_word(rest) == _first_word(next_line)
        if is_followed or rest == "\n".join([*later_lines, ""]):
            unedited.add(section)
    return unedited


def _span_of(path: tuple[str | int, ...], report: ProblemList, line_count: int) -> tuple[int, int]:
    """Returns the index of a part's first line, and that of the line on which the next begins."""
    part_lines = [line for key, line in report.lines.items() if key[: len(path)] == path]
    last = max(part_lines)
    later_lines = [line for line in report.lines.values() if line > last]
    return min(part_lines) - 1, min(later_lines, default=line_count) - 1


def _first_word(text: str) -> str | None:
    found = re.search(r"\w+", text)
    return found and found[0]


def _lines(content: bytes) -> list[str]:
    try:
        text, _ = encoding.decode(content)
    except encoding.EncodingError:
        return []
    return [*(line.rstrip() for line in text.rstrip().splitlines()), _END]


def _without_chains(config: Config, chain_ids: list[str]) -> Config:
    return replace(
        config,
        chains={key: chain for key, chain in config.chains.items() if key not in chain_ids},
        lights={key: light for key, light in config.lights.items() if light.chain not in chain_ids},
        warnings=(),  # Their line numbers are those of the other file.
    )
