"""Writes the package's files that follow from the code: its unit, rules, manual and licences.

usage: generate.py LIBRARIES STAGE
"""

import gzip
import sys
from importlib.metadata import distributions
from pathlib import Path


def main(libraries: str, stage: Path) -> None:
    sys.path.insert(0, libraries)
    import click

    from dm16x_bridge.cli.main import commands
    from dm16x_bridge.cli.systemd import UDEV_RULES, unit_text

    python, file = Path("/usr/lib/dm16x-bridge/bin/python"), Path("/etc/dm16x-bridge/bridge.yaml")
    unit = unit_text(python, file, "User=dm16x", setup=True)
    (stage / "usr/lib/systemd/system/dm16x-bridge.service").write_text(unit)
    (stage / "usr/lib/udev/rules.d/60-dm16x-bridge.rules").write_text(UDEV_RULES)

    usage = commands.get_help(click.Context(commands, info_name="dm16x-bridge", terminal_width=72))
    name = "dm16x-bridge \\- drive SiTI LED chips from consoles and Home Assistant"
    page = f".TH DM16X-BRIDGE 1\n.SH NAME\n{name}\n.SH DESCRIPTION\n.nf\n{usage}\n.fi\n"
    (stage / "usr/share/man/man1/dm16x-bridge.1.gz").write_bytes(
        gzip.compress(page.encode(), mtime=0)
    )

    bundled = sorted(
        f"  {library.name} {library.version}" for library in distributions(path=[libraries])
    )
    (stage / "usr/share/doc/dm16x-bridge/copyright").write_text(
        Path("LICENSE").read_text()
        + "\nThe package holds these Python distributions. The licence of each is in its\n"
        + ".dist-info folder under /usr/lib/dm16x-bridge.\n\n"
        + "\n".join(bundled)
        + "\n"
    )


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
