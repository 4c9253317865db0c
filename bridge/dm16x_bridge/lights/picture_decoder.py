"""Decodes PNG, JPEG, GIF and WebP files with Pillow. Only the parser's process imports it."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image
from PIL.JpegImagePlugin import JpegImageFile

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights import picture_webp
from dm16x_bridge.lights.picture_scaling import scaled
from dm16x_bridge.lights.pictures import Animation, PictureFacts, PictureFit

MAX_FRAMES = 500
# A JPEG may have MAX_PIXELS_IN_ALL instead, since it is decoded at a smaller size.
MAX_FRAME_PIXELS = 17_000_000
MAX_PIXELS_IN_ALL = 65_000_000
MAX_SIDE = 20_000
MAX_SCALED_PIXELS = 4_000_000  # Of all frames on one grid.
# A large JPEG is decoded at a half, a quarter or an eighth of its size, but no smaller than this.
_MIN_JPEG_SIDE = 1024
# Browsers show a frame of 10 ms or less for 100 ms, and files are made to look right in them.
_TOO_SHORT_MS = 10
_DEFAULT_MS = 100
_FORMATS = {
    rb"\x89PNG": "png",
    rb"\xff\xd8\xff": "jpeg",
    rb"GIF8[79]a": "gif",
    rb"RIFF....WEBP": "webp",
}
_REFUSED_FORMATS = {  # Each value ends the sentence "This file is …".
    rb"....ftypavi": "an AVIF picture",
    rb"....ftyp(hei|hev|mif1|msf1)": "a HEIC picture",
    rb"....ftyp|\x1aE\xdf\xa3": "a video",
    rb"BM": "a BMP picture",
    rb"II\*\0|MM\0\*": "a TIFF or raw picture",
    rb".{0,500}<svg": "an SVG drawing",
    rb"%PDF": "a PDF document",
    rb"\Z": "empty",
}
_TRANSPOSITIONS = {  # By the EXIF orientation, with which a camera says how it was held.
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}
_SIDEWAYS = 5, 6, 7, 8
_FROM_THE_FAR_SIDE = 3, 4, 7, 8  # The top of what a viewer sees is the file's last row or column.
_PIXELS_AT_ONCE = 100_000
_SPARE_BYTES = 4 << 20
# These bytes start the blocks of a GIF.
_GIF_EXTENSION = 0x21
_GIF_FRAME = 0x2C
_GIF_TRAILER = 0x3B


def decode(content: bytes, fits: Sequence[PictureFit]) -> tuple[PictureFacts, list[Animation]]:
    """Decodes every frame of a file, and scales it for each fit. Raises BridgeError."""
    file_format = _format_of(content)
    if file_format == "gif" and not _reaches_gif_trailer(content):
        raise _damaged(file_format)
    Image.MAX_IMAGE_PIXELS = MAX_PIXELS_IN_ALL  # This also stops a GIF that grows as it goes.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow warns of odd metadata and of large sizes.
            return _decode_frames(content, file_format, fits)
    except (BridgeError, MemoryError):
        raise
    except Image.DecompressionBombError:
        raise BridgeError(
            f"The picture has more than the limit of {MAX_PIXELS_IN_ALL:,} pixels. Make it smaller."
        ) from None
    except Exception as error:  # Pillow's readers raise many kinds of error for a damaged file.
        is_cut_short = "truncated" in str(error)
    # libjpeg and libwebp report a lack of memory as damage. So this asks for as much as they may
    # have needed, which raises MemoryError if that was the cause.
    if not is_cut_short:
        np.empty(_SPARE_BYTES + _most_memory_for(content, file_format), np.uint8)
    raise _damaged(file_format)


def _most_memory_for(content: bytes, file_format: str) -> int:
    """Returns the bytes that libwebp or libjpeg may need for a file, going by its header."""
    if file_format == "webp":
        return 16 * min(picture_webp.pixel_count(content), MAX_PIXELS_IN_ALL) + 2 * len(content)
    if file_format != "jpeg":
        return 0
    try:
        image = JpegImageFile(io.BytesIO(content))
    except (SyntaxError, OSError, ValueError):
        return 0
    # A progressive JPEG is held whole, with two bytes for each sample of each colour.
    samples = [across * down for _, across, down, _ in image.layer] or [1]
    held = 2 * image.width * image.height * sum(samples) // max(*samples, 1)
    image.draft(None, (_MIN_JPEG_SIDE, _MIN_JPEG_SIDE))
    return held + 4 * image.width * image.height


def _damaged(file_format: str) -> BridgeError:
    return BridgeError(f"This {file_format.upper()} file is damaged or cut short. Save it again.")


def _reaches_gif_trailer(content: bytes) -> bool:
    """Returns whether a GIF's blocks lead to its end mark.

    A GIF does not state its number of frames, so nothing else shows that some have been cut off.
    """
    try:
        position = 13 + _gif_color_table_size(content[10])
        while (block := content[position]) != _GIF_TRAILER:
            if block == _GIF_EXTENSION:
                position = _after_gif_data(content, position + 2)
            elif block == _GIF_FRAME:
                table_size = _gif_color_table_size(content[position + 9])
                position = _after_gif_data(content, position + 11 + table_size)
            else:
                position += 1  # Some programs pad between blocks, and Pillow skips that too.
    except IndexError:
        return False
    return True


def _gif_color_table_size(flags: int) -> int:
    """Returns the number of bytes in the table of colours that follows a header, if any does."""
    return 3 * (2 << (flags & 0x07)) if flags & 0x80 else 0


def _after_gif_data(content: bytes, position: int) -> int:
    """Skips a block's data, whose pieces each start with their length. The last has length 0."""
    while length := content[position]:
        position += 1 + length
    return position + 1


def _format_of(content: bytes) -> str:
    for pattern, name in _FORMATS.items():
        if re.match(pattern, content, re.DOTALL):
            return name
    for pattern, kind in _REFUSED_FORMATS.items():
        if re.match(pattern, content, re.DOTALL):
            raise BridgeError(f"This file is {kind}. Use a PNG, JPEG, GIF or WebP picture.")
    raise BridgeError("This file is not a PNG, JPEG, GIF or WebP picture.")


def _decode_frames(
    content: bytes, file_format: str, fits: Sequence[PictureFit]
) -> tuple[PictureFacts, list[Animation]]:
    image: Image.Image = Image.open(io.BytesIO(content), formats=[file_format])
    width, height = image.size
    _check_frame_size(image, file_format)
    numbers = _frame_numbers(image, file_format)
    _check_animation_size(len(numbers), width * height, fits)
    if file_format == "webp" and len(numbers) == 1:
        metadata = image.info
        del image  # This frees the buffers of Pillow's decoder.
        image = picture_webp.decode_still(content, (width, height)) or Image.open(
            io.BytesIO(content), formats=[file_format]
        )
        image.info = metadata
    image.draft(None, (_MIN_JPEG_SIDE, _MIN_JPEG_SIDE))
    image.load()  # Reading a PNG's metadata would load it too, and hide an error in its pixels.
    orientation = _orientation(image)
    levels_by_fit = [
        np.empty((len(numbers), fit.rows, fit.columns, 3 if fit.has_color else 1), np.uint16)
        for fit in fits
    ]
    durations_ms = []
    has_light = False
    for index, number in enumerate(numbers):
        image.seek(number)
        _check_frame_size(image, file_format)
        image.load()  # A WebP frame's duration is known only after this.
        duration_ms = image.info.get("duration") or 0
        durations_ms.append(duration_ms if duration_ms > _TOO_SHORT_MS else _DEFAULT_MS)
        has_light = has_light or any(map(_has_light, _upright_bands(image, orientation)))
        size = _upright_size(image.size, orientation)
        for levels, fit in zip(levels_by_fit, fits, strict=True):
            levels[index] = scaled(_upright_bands(image, orientation), size, fit)
    if not has_light:
        raise BridgeError(
            "The picture is all black or transparent, so it would light no LED. "
            "Use one in white or in colour."
        )
    ends_s = np.cumsum(durations_ms) / 1000
    facts = PictureFacts(file_format, *_upright_size((width, height), orientation), len(numbers))
    return facts, [Animation(levels, ends_s) for levels in levels_by_fit]


def _upright_size(size: tuple[int, int], orientation: int | None) -> tuple[int, int]:
    return size[::-1] if orientation in _SIDEWAYS else size


def _upright_bands(image: Image.Image, orientation: int | None) -> Iterator[NDArray[np.uint8]]:
    """Yields a frame as a viewer sees it, some rows at a time."""
    width, height = _upright_size(image.size, orientation)
    band_rows = max(_PIXELS_AT_ONCE // width, 1)
    for top in range(0, height, band_rows):
        start, end = top, min(top + band_rows, height)
        if orientation in _FROM_THE_FAR_SIDE:
            start, end = height - end, height - start
        box = (start, 0, end, width) if orientation in _SIDEWAYS else (0, start, width, end)
        band = image.crop(box)
        yield _as_rgba(band.transpose(_TRANSPOSITIONS[orientation]) if orientation else band)


def _frame_numbers(image: Image.Image, file_format: str) -> range:
    """Returns the numbers of the frames that a viewer shows."""
    if file_format == "jpeg":  # A phone adds a depth map or a gain map as further frames.
        return range(1)
    count = getattr(image, "n_frames", 1)
    # An animated PNG may start with a still picture, for programs that cannot animate.
    return range(1 if count > 1 and image.info.get("default_image") else 0, count)


def _check_frame_size(image: Image.Image, file_format: str) -> None:
    limit = MAX_PIXELS_IN_ALL if file_format == "jpeg" else MAX_FRAME_PIXELS
    if image.width * image.height > limit or max(image.size) > MAX_SIDE:
        raise BridgeError(
            f"The picture has {image.width:,} by {image.height:,} pixels. The limit for a "
            f"{file_format.upper()} is {limit:,} pixels, and {MAX_SIDE:,} a side. Make it smaller."
        )


def _check_animation_size(frames: int, frame_pixels: int, fits: Sequence[PictureFit]) -> None:
    if frames > MAX_FRAMES:
        raise BridgeError(f"The animation has {frames:,} frames, and the limit is {MAX_FRAMES}.")
    if frames * frame_pixels > MAX_PIXELS_IN_ALL:
        raise BridgeError(
            f"The animation's {frames} frames have more than the limit of "
            f"{MAX_PIXELS_IN_ALL:,} pixels in all. Make it smaller or shorter."
        )
    for fit in fits:
        most_frames = MAX_SCALED_PIXELS // (fit.columns * fit.rows)
        if frames > most_frames:
            raise BridgeError(
                f"The animation has {frames} frames, and the limit on a grid of "
                f"{fit.columns} by {fit.rows} is {most_frames}."
            )


def _orientation(image: Image.Image) -> int | None:
    """Returns the EXIF orientation, if it asks for a turn. Like a browser, it ignores damage."""
    try:
        orientation = image.getexif().get(ExifTags.Base.Orientation)
    except (SyntaxError, ValueError, OSError):
        return None
    return orientation if orientation in _TRANSPOSITIONS else None


def _has_light(rgba: NDArray[np.uint8]) -> bool:
    """Returns whether any pixel is neither black nor transparent."""
    return bool(rgba[rgba[..., 3] > 0, :3].any())


def _as_rgba(image: Image.Image) -> NDArray[np.uint8]:
    """Returns a frame by row, column and channel."""
    if not image.mode.startswith("I"):
        return np.asarray(image if image.mode == "RGBA" else image.convert("RGBA"))
    # This is 16-bit grey, which Pillow would clip to 8 bits and not scale.
    grey = np.asarray(image)
    rgba = np.empty((*grey.shape, 4), np.uint8)
    rgba[..., :3] = (grey >> 8)[..., None]
    rgba[..., 3] = (grey != image.info.get("transparency", -1)) * np.uint8(255)
    return rgba
