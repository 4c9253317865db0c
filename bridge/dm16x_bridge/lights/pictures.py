"""Describes pictures that have been decoded and scaled for a grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights import curves
from dm16x_bridge.lights.curves import Curve, Floats
from dm16x_bridge.lights.light import Light

FULL_LEVEL = 65535
_FAINTEST_SHARE = 0.5 / 255  # Less than this is no light at all on a chip of 8 bits.


class PictureFit(NamedTuple):
    """Holds all that scaling needs to know of a light. Lights with the same fit share a copy."""

    columns: int
    rows: int
    curve: Curve
    has_color: bool


class PictureFacts(NamedTuple):
    """Describes a picture's file. The width and height are those that a viewer sees."""

    format: str  # "png", "jpeg", "gif" or "webp".
    width: int
    height: int
    frames: int


class Animation(NamedTuple):
    """Holds a picture's frames at the size of a grid. A still picture has one."""

    # By frame, row, column and channel, up to FULL_LEVEL. Without colour there is one channel.
    levels: NDArray[np.uint16]
    ends_s: Floats  # When each frame ends, counted from the start of the first.


def fit_of(light: Light) -> PictureFit:
    columns, rows = light.shape
    return PictureFit(columns, rows, light.curve, light.has_color)


def is_dark(animation: Animation, fit: PictureFit) -> bool:
    """Returns whether scaling has left next to no light, as it does of a few fine lines."""
    brightest = np.array([animation.levels.max() / FULL_LEVEL])
    return bool(curves.apply(fit.curve, brightest)[0] < _FAINTEST_SHARE)


def decode_picture(
    content: bytes, fits: Sequence[PictureFit]
) -> tuple[PictureFacts, list[Animation]]:
    """Checks a whole file, and returns its facts and one animation for each fit.

    Call it only in the parser's process. With no fits, it only checks.
    """
    from dm16x_bridge.lights import picture_decoder  # This imports Pillow.

    return picture_decoder.decode(content, fits)
