"""Scales one frame of a picture to a grid, in linear light and with its proportions kept.

A picture's values are levels, as those of any other colour are. The light's own curve turns them
into amounts of light, so each LED gives the mean light of the part of the picture that it covers.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.lights import curves
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.pictures import FULL_LEVEL, PictureFit

_LUMINANCE = 0.2126, 0.7152, 0.0722  # Of red, green and blue, by ITU-R BT.709.


def scaled(
    bands: Iterable[NDArray[np.uint8]], size: tuple[int, int], fit: PictureFit
) -> NDArray[np.uint16]:
    """Returns a frame's levels by row, column and channel, centred on a dark grid.

    The frame comes as bands of RGBA rows, from the top, so that a large one is never copied whole.
    A frame that fits is only enlarged by a whole factor, so that pixel art stays crisp.
    """
    width, height = size
    factor = min(fit.columns / width, fit.rows / height)
    if factor >= 1:
        shares = np.concatenate([_shares(band, fit) for band in bands])
        shares = shares.repeat(int(factor), axis=0).repeat(int(factor), axis=1)
    else:
        columns = max(round(width * factor), 1)
        rows = max(round(height * factor), 1)
        narrowed = [_shrunk(_shares(band, fit).swapaxes(0, 1), columns) for band in bands]
        shares = _shrunk(np.concatenate(narrowed, axis=1).swapaxes(0, 1), rows)
    rows, columns, channels = shares.shape
    top = (fit.rows - rows) // 2
    left = (fit.columns - columns) // 2
    levels = np.zeros((fit.rows, fit.columns, channels))
    levels[top : top + rows, left : left + columns] = curves.invert(fit.curve, shares.clip(0, 1))
    return np.asarray(np.rint(levels * FULL_LEVEL), np.uint16)


def _shares(rgba: NDArray[np.uint8], fit: PictureFit) -> Floats:
    """Returns the light of each pixel and channel. What is transparent is dark."""
    shares: Floats = curves.apply(fit.curve, np.linspace(0, 1, 256))[rgba[..., :3]]
    shares *= rgba[..., 3:] / 255
    return shares if fit.has_color else (shares * _LUMINANCE).sum(axis=2, keepdims=True)


def _shrunk(shares: Floats, size: int) -> Floats:
    """Shrinks the first axis to `size`. A pixel on a border counts in part for each side."""
    length = len(shares)
    # Each new pixel ends after `whole` old pixels, and `rest / size` of the next one.
    whole, rest = np.divmod(np.arange(1, size + 1) * length, size)
    on_border = np.minimum(whole, length - 1)
    part_beyond = np.where(whole == length, 0, 1 - rest / size)[:, None, None]
    sums_to_borders = shares.cumsum(axis=0)[on_border] - part_beyond * shares[on_border]
    means = np.diff(sums_to_borders, axis=0, prepend=0) * (size / length)
    return np.asarray(means.round(9))  # A rounding error must not light a black pixel.
