"""Finds what can still run when the configuration file is refused at the start.

A service that exits over a mistake in its file leaves a dark rig, and no page on which to mend it.
So the bridge keeps a copy of the last file that worked, and runs that instead.
"""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from dm16x_bridge import encoding
from dm16x_bridge.config import document
from dm16x_bridge.config.load import parse_config, read_file
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.state.files import write_atomically
from dm16x_bridge.text import quoted, without_secret

NAME = "last-good.yaml"
_PAGE_KEYS = ("name", "discovery", "api")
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
    current.
    """
    refused = _content_or_nothing(file)
    last_good = _content_or_nothing(state_dir / NAME)
    try:
        config = parse_config(last_good)
    except ConfigError:
        config = _only_the_page(refused)
        outcome = "so no light runs"
    else:
        edited = _edited_chains(list(config.chains), last_good, refused)
        config = _without_chains(config, edited)
        outcome = "so the last one that worked runs"
        if not refused:
            outcome = "so no light runs"  # Nothing shows which chains were meant to stay.
        elif edited:
            names = ", ".join(map(quoted, edited))
            outcome += f", apart from the chains that were edited since ({names})"
    cause = without_secret(str(refusal), config.api.token or "")
    return config, f"The file was refused at the start, {outcome}. {cause}"


def _content_or_nothing(file: Path) -> bytes:
    try:
        return read_file(file)
    except ConfigError:
        return b""


def _only_the_page(refused: bytes) -> Config:
    """Returns a configuration with no chains, and with the page's settings that can be read."""
    tree: document.Node = None
    with suppress(ConfigError):
        tree, _ = document.read(refused, NAME)
    settings: dict[str, document.Node] = {}
    config = parse_config(b"", may_be_empty=True)
    for key in _PAGE_KEYS:
        if isinstance(tree, dict) and key in tree:
            with suppress(ConfigError):
                text = json.dumps(settings | {key: tree[key]}, ensure_ascii=False)
                config = parse_config(text.encode(), may_be_empty=True)
                settings[key] = tree[key]
    return config


def _edited_chains(chain_ids: list[str], last_good: bytes, refused: bytes) -> list[str]:
    """Returns the chains whose lines in the refused file differ from those in the last good one."""
    _, report = document.read(last_good, NAME)
    old_lines = _lines(last_good)
    new_text = "\n".join(["", *_lines(refused), ""])

    def text_of(*path: str | int) -> str:
        """Returns a part's lines and the next one, which shows that nothing was added."""
        part_lines = [line for key, line in report.lines.items() if key[: len(path)] == path]
        later_lines = [line for line in report.lines.values() if line > max(part_lines)]
        last = min(later_lines, default=len(old_lines))
        return "\n".join(["", *old_lines[min(part_lines) - 1 : last], ""])

    edited = []
    for index, chain_id in enumerate(chain_ids):
        text = text_of("chains", index)
        if "*" in text:  # An alias takes its values from other lines.
            text = text_of("chains")
        if text not in new_text:
            edited.append(chain_id)
    return edited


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
