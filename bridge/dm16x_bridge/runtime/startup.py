"""Reads what a bridge starts with."""

from dataclasses import dataclass, replace
from pathlib import Path

from dm16x_bridge.config.load import is_missing, parse_config, read_file
from dm16x_bridge.config.model import Config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.runtime import last_good


@dataclass(frozen=True)
class StartupOptions:
    """Holds a bridge's configuration and folders, and says what to do when a part fails."""

    config: Config
    file: Path
    state_dir: Path
    tolerates_failures: bool = False  # If a part fails, report it and run the rest.
    may_restart: bool = False  # Whether the same command would bring the same bridge back.
    content: bytes | None = None  # The file, if `config` was made from it.
    refusal: str | None = None  # Why `config` is a substitute for the file.
    notice: str | None = None  # Tells the owner that a file which once worked has gone.


def read_startup(
    file: Path, state_dir: Path, *, may_be_new: bool, tolerates_failures: bool
) -> StartupOptions:
    """Reads the file. A wrong one raises ConfigError, unless `tolerates_failures` is set.

    With `may_be_new`, a missing file gives an empty configuration.
    """
    empty = parse_config(b"", may_be_empty=True)
    startup = StartupOptions(
        empty, file, state_dir, tolerates_failures=tolerates_failures, may_restart=True
    )
    if may_be_new and is_missing(file):
        return replace(startup, notice=last_good.notice_of_missing(file, state_dir))
    try:
        content = read_file(file)
        return replace(startup, config=parse_config(content, str(file)), content=content)
    except ConfigError as error:
        if not tolerates_failures:
            raise
        config, refusal = last_good.substitute_for(file, state_dir, error)
        return replace(startup, config=config, refusal=refusal)
