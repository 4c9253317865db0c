"""Starts one of the bridge's own modules as a program."""

import os
import subprocess
import sys
from collections.abc import Sequence

from dm16x_bridge.version import __version__


def start_module(
    name: str, *, pipes: bool = False, descriptors: Sequence[int] = ()
) -> "subprocess.Popen[bytes]":
    """Starts a module with the bridge's version and `descriptors` as its arguments.

    The child needs the version, since the package may have been upgraded while the bridge ran.
    """
    stream = subprocess.PIPE if pipes else subprocess.DEVNULL
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, __version__, *map(str, descriptors)],
        stdin=stream,
        stdout=stream,
        pass_fds=descriptors,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C and Ctrl-Z are for the bridge.
    )
