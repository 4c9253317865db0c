"""Decodes a still WebP picture straight into one buffer. Only the parser's process imports it.

Pillow treats each WebP file as an animation, and holds four copies of its frame. So this calls the
libwebp that Pillow has loaded.
"""

import ctypes
import importlib
from contextlib import suppress
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p

import numpy as np
from PIL import Image


def _find_library() -> ctypes.CDLL | None:
    """Returns libwebp, unless Pillow lacks it, or has it linked in with its functions hidden."""
    with suppress(ImportError, OSError, AttributeError):
        library = ctypes.CDLL(importlib.import_module("PIL._webp").__file__)
        library.WebPGetInfo.argtypes = c_char_p, c_size_t, c_void_p, c_void_p
        library.WebPDecodeRGBAInto.argtypes = c_char_p, c_size_t, c_void_p, c_size_t, c_int
        library.WebPDecodeRGBAInto.restype = c_void_p
        return library
    return None


_LIBRARY = _find_library()


def pixel_count(content: bytes) -> int:
    """Returns the number of pixels that a file's header gives, or 0 if that cannot be read."""
    width, height = c_int(), c_int()
    if _LIBRARY and _LIBRARY.WebPGetInfo(content, len(content), byref(width), byref(height)):
        return width.value * height.value
    return 0


def decode_still(content: bytes, size: tuple[int, int]) -> Image.Image | None:
    """Returns the picture, or None if it is left to Pillow to decode or to refuse."""
    if _LIBRARY is None:
        return None
    width, height = size
    rgba = np.zeros((height, width, 4), np.uint8)
    decode_into = _LIBRARY.WebPDecodeRGBAInto
    if not decode_into(content, len(content), rgba.ctypes.data, rgba.nbytes, width * 4):
        return None
    return Image.fromarray(rgba)  # It shares the array's memory.
