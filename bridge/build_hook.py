"""With DM16X_COMPILE=1, compiles the frame path into the wheel, from the same Python, by mypyc."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version as version_of
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGE = "dm16x_bridge"
_NEEDED_MB = 1300  # mypyc and the C compiler together take about 1,000 MB at their peak.
FRAME_PATH = """
    frames hardware/chips/dm163 hardware/chips/dm164 hardware/chips/dm63x hardware/chips/driver
    hardware/linux/gpio_lines hardware/linux/spidev_bus health/link health/monitor
    health/status_reader inputs/merge/artnet_input inputs/merge/ddp_input inputs/merge/ddp_layout
    inputs/merge/ddp_sender inputs/merge/fast_path inputs/merge/frame_assembler inputs/merge/inputs
    inputs/merge/priority inputs/merge/sacn_input inputs/merge/sacn_sources inputs/merge/sequence
    inputs/merge/source inputs/merge/sync_buffer inputs/merge/universe inputs/merge/universe_table
    inputs/sockets/datagrams inputs/sockets/packet_queues inputs/sockets/poller
    lights/blackout_layer lights/console_layer lights/control_table lights/flash_layer
    lights/home_layer lights/layer lights/lookup lights/master_layer lights/masters
    lights/message_layer lights/mixer lights/patch lights/pattern_layer lights/show_layer loops
    output/bus output/display output/limiter output/pipeline protocols/ddp protocols/sacn
    realtime/governor realtime/worker runtime/engine runtime/light_control runtime/receiver
    runtime/rig
""".split()  # noqa: SIM905
_SETUP = """
import os
from mypyc.build import mypycify
from setuptools import setup

options = ["--follow-imports=silent", "--ignore-missing-imports"]
# Each numpy release infers other dtypes, which mypyc does not use. That must not fail an install.
options += [f"--disable-error-code={{code}}" for code in ("arg-type", "assignment", "return-value")]
modules = mypycify(
    [*options, *{files!r}], group_name="{package}.frame_path", opt_level="2", debug_level="0"
)
for module in modules:
    if os.name == "posix":  # Less code to fetch, and no jumps through a table.
        module.extra_compile_args += ["-fno-plt", "-fno-semantic-interposition"]
setup(name="frame-path", packages=[], ext_modules=modules)
"""


def _is_asked_for() -> bool:
    value = os.environ.get("DM16X_COMPILE", "")
    if value not in ("", "0", "1"):
        raise ValueError(f'DM16X_COMPILE is "{value}". Set it to 1 to compile, or to 0 not to.')
    return value == "1"


def _free_memory_mb() -> int | None:
    """How much memory this build can have without swapping. None where Linux does not say."""
    amounts = []
    with suppress(OSError):
        if found := re.search(r"MemAvailable: *(\d+) kB", Path("/proc/meminfo").read_text()):
            amounts.append(int(found[1]) // 1000)
    with suppress(OSError, ValueError):  # A container may have a limit of its own.
        amounts.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) // 1_000_000)
    return min(amounts, default=None)


def _reason_not_to_compile() -> str | None:
    free_mb = _free_memory_mb()
    if free_mb is None or free_mb >= _NEEDED_MB:
        return None
    return (
        f"It was not compiled, because that takes {_NEEDED_MB:,} MB of memory and only "
        f"{free_mb:,} MB were free. It works the same, but more slowly."
    )


def _tell_the_user(message: str) -> None:
    """Writes to the terminal as well, since pip and pipx hide what a build prints."""
    print(message, file=sys.stderr)
    if not sys.stderr.isatty():
        with suppress(OSError), open("/dev/tty", "w") as terminal:
            print(f"\n{message}", file=terminal)


class CompileHook(BuildHookInterface[Any]):
    def dependencies(self) -> list[str]:
        """mypyc compiles by the types, and needs those of the libraries too."""
        if not _is_asked_for():
            return []
        return ["mypy==2.5.0", "setuptools>=75", *self.metadata.core.dependencies]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if not _is_asked_for():
            return
        if version == "editable":
            raise ValueError("An editable install cannot be compiled. Leave DM16X_COMPILE out.")
        self._folder = tempfile.TemporaryDirectory()  # It lasts until the wheel is written.
        folder = Path(self._folder.name)
        if reason := _reason_not_to_compile():
            _tell_the_user(f"The bridge is installed as plain Python. {reason}")
            note = folder / "not-compiled.txt"  # The bridge repeats it in its log and in doctor.
            note.write_text(reason)
            build_data["force_include"][str(note)] = f"{PACKAGE}/{note.name}"
            return
        shutil.copytree(Path(self.root, "bridge", PACKAGE), folder / PACKAGE)
        files = [f"{PACKAGE}/{module}.py" for module in FRAME_PATH]
        (folder / "setup.py").write_text(_SETUP.format(files=files, package=PACKAGE))
        command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        if subprocess.run(command, cwd=folder, check=False).returncode:
            raise RuntimeError(
                "The frame path did not compile; the cause is above. It needs a C compiler and "
                "Python's headers. Without DM16X_COMPILE, the bridge installs as plain Python."
            )
        for built in (folder / PACKAGE).rglob("*"):
            if built.suffix in (".so", ".pyd"):
                build_data["force_include"][str(built)] = built.relative_to(folder).as_posix()
        build_data["dependencies"].append(f"librt=={version_of('librt')}")  # mypyc's own.
        build_data.update(pure_python=False, infer_tag=True)
