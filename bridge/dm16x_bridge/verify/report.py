"""The result of the checks: as a report, and as changes to the file."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from dm16x_bridge.config import edit
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.model import Chain, Config
from dm16x_bridge.text import printable
from dm16x_bridge.verify.verdicts import Verdicts
from dm16x_bridge.version import __version__


def report(config: Config, results: Mapping[str, Verdicts]) -> str:
    """It holds no name, address or token, so it can be pasted in public."""
    machine = platform.machine()
    with suppress(OSError):
        machine = printable(Path("/proc/device-tree/model").read_text().rstrip("\0"))
    parts = [f"dm16x-bridge {__version__} on {machine}, {platform.system()} {platform.release()}"]
    for chain_id, verdicts in results.items():
        lines = [_heading(config.chains[chain_id])]
        for assumption, result, detail in verdicts.all.values():
            lines.append(f"  {result:10}{assumption}. {detail}".rstrip())
        if verdicts.corrections:
            lines += ["Corrections:", *edit.as_text(verdicts.corrections).split("\n")]
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def corrected(raw: bytes, file: str, results: Mapping[str, Verdicts]) -> bytes:
    """Raises BridgeError if the file would then be wrong, as when its lights no longer fit."""
    tree = edit.read_tree(raw, file)
    entries = tree["chains"]
    assert isinstance(entries, list)
    for chain_id, entry in zip(parse_config(raw, file).chains, entries, strict=True):
        if chain_id in results and isinstance(entry, dict):
            changes = results[chain_id].corrections
            entry |= {key: edit.as_node(value) for key, value in changes.items()}
    content = edit.rewritten(raw, tree)
    parse_config(content, file)
    return content


def _heading(chain: Chain) -> str:
    settings = chain.settings
    chips = f"{settings.count} x {settings.spec.name.upper()}"
    readback = "with" if settings.readback else "without"
    return f"Chain {chain.id}: {chips} on {chain.wiring.spi}, {readback} readback"
