"""Art-Net, sACN and Home Assistant for SiTI DM163, DM164, DM633 and DM634 LED drivers.

The names in `__all__` are the public Python API. All else may change.
"""

from typing import TYPE_CHECKING

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.version import __version__

if TYPE_CHECKING:
    from dm16x_bridge.library import LedChain, open_chain

__all__ = ["BridgeError", "LedChain", "__version__", "open_chain"]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from dm16x_bridge import library  # On first use: a matrix's scan has to stay small.

    return getattr(library, name)
