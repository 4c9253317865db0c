"""Implements the dm16x-bridge command."""

import os

# numpy would start a thread for each core, for linear algebra that the bridge never does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# pydantic would search every installed package for plugins.
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")

try:
    import numpy  # noqa: F401
except ImportError as error:
    if "libopenblas" not in f"{error}{error.__cause__}":
        raise
    raise SystemExit(
        "numpy cannot load without OpenBLAS, as on 32-bit Raspberry Pi OS.\n"
        'Run "sudo apt install libopenblas0-pthread".'
    ) from None
