"""Picture files as programs save them, and how they come out on a grid."""

from contextlib import suppress

import numpy as np
import pytest
from PIL import Image, ImageOps

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights import picture_decoder, picture_webp
from dm16x_bridge.lights.artwork import Artwork
from dm16x_bridge.lights.pictures import PictureFit, decode_picture, fit_of
from tests.support.grids import saved
from tests.support.stage import Stage

RED, GREEN, BLUE, BLACK = [255, 0, 0], [0, 255, 0], [0, 0, 255], [0, 0, 0]


def picture(rows):
    return Image.fromarray(np.array(rows, np.uint8))


def decoded(content, columns, rows, curve="cie"):
    """Returns the frames as bytes, by row, column and channel, and when each ends."""
    _, (animation,) = decode_picture(content, [PictureFit(columns, rows, curve, True)])
    return np.rint(animation.levels / 257).astype(int).tolist(), animation.ends_s.tolist()


def showing(content, **light):
    stage = Stage([{"id": "light", "type": "rgb", "count": 4, "curve": "linear"} | light])
    fit = fit_of(stage.rig.config.lights["light"])
    _, (animation,) = decode_picture(content, [fit])
    stage.rig.lights.use_artwork(Artwork({}, {("logo", fit): animation}), stage.now)
    stage.command(picture="logo")
    return stage


@pytest.mark.parametrize(
    ("file_format", "options"), [("PNG", {}), ("GIF", {}), ("WEBP", {"lossless": True})]
)
def test_pixel_art_of_the_right_size_is_untouched(file_format, options):
    art = np.random.default_rng(1).integers(0, 256, (8, 8, 3)).tolist()
    assert decoded(saved(picture(art), file_format, **options), 8, 8)[0] == [art]


def test_a_small_picture_grows_by_a_whole_factor_and_is_centred():
    frames, _ = decoded(saved(picture([[RED, BLUE]])), 7, 2)
    assert frames == [[[BLACK, RED, RED, BLUE, BLUE, BLACK, BLACK]] * 2]


def test_a_large_picture_keeps_its_proportions_and_its_amount_of_light():
    stripes = picture([[[255] * 3, BLACK] * 300] * 600)
    (frame,), _ = decoded(saved(stripes), 4, 2)
    assert frame == [[BLACK, [194] * 3, [194] * 3, BLACK]] * 2  # Half the light is L* = 76.07.
    (frame,), _ = decoded(saved(picture([[RED, BLACK, BLUE]])), 2, 1, "linear")
    assert frame == [[[170, 0, 0], [0, 0, 170]]]


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGBA", "I;16", "CMYK"])
def test_each_mode_of_a_file_gives_the_same_grey(mode):
    grey = 255 if mode == "1" else 102
    image = Image.new("L", (8, 8), grey)
    image = Image.new(mode, (8, 8), grey * 257) if mode == "I;16" else image.convert(mode)
    assert decoded(saved(image, "JPEG" if mode == "CMYK" else "PNG"), 1, 1)[0] == [[[[grey] * 3]]]


def test_what_is_transparent_is_dark_whatever_colour_it_hides():
    content = saved(picture([[[*GREEN, 0], [*RED, 255]]]))
    assert decoded(content, 2, 1)[0] == [[[BLACK, RED]]]
    assert decoded(content, 1, 1, "linear")[0] == [[[[128, 0, 0]]]]


def test_a_phones_photo_is_turned_upright_and_its_depth_map_is_no_frame():
    photo = Image.new("RGB", (64, 32), "red")
    photo.paste("blue", (32, 0, 64, 32))
    exif = Image.Exif()
    exif[0x0112] = 6  # The stored picture's left side is the top.
    depth = Image.new("RGB", (16, 8))
    content = saved(photo, "MPO", exif=exif, save_all=True, append_images=[depth])
    assert decode_picture(content, [])[0] == ("jpeg", 32, 64, 1)
    frames, _ = decoded(content, 1, 2)
    assert np.argmax(frames, axis=3).tolist() == [[[0], [2]]]


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("file_format", ["PNG", "WEBP"])
def test_a_picture_that_is_read_in_bands_is_turned_as_pillow_turns_it(
    monkeypatch, file_format, orientation
):
    monkeypatch.setattr(picture_decoder, "_PIXELS_AT_ONCE", 15)
    art = picture(np.random.default_rng(1).integers(0, 256, (5, 7, 3)))
    art.getexif()[0x0112] = orientation
    content = saved(art, file_format, exif=art.getexif(), lossless=True)
    upright = ImageOps.exif_transpose(art)
    assert decoded(content, *upright.size)[0] == [np.asarray(upright).tolist()]


def test_a_still_webp_comes_out_as_pillow_decodes_it(monkeypatch):
    content = saved(picture(np.random.default_rng(1).integers(0, 256, (16, 16, 4))), "WEBP")
    assert picture_webp.decode_still(content, (16, 16))
    direct = decoded(content, 16, 16)
    monkeypatch.setattr(picture_webp, "_LIBRARY", None)
    assert decoded(content, 16, 16) == direct


@pytest.mark.parametrize("file_format", ["GIF", "PNG", "WEBP"])
def test_an_animation_keeps_its_timing_and_loops(file_format):
    first, *rest = (picture([[color] * 2] * 2) for color in (RED, GREEN, BLUE))
    options = {"append_images": rest, "duration": [200, 10, 700], "lossless": True}
    stage = showing(saved(first, file_format, save_all=True, **options), grid={"width": 2})
    for seconds, color in ((0.19, RED), (0.02, GREEN), (0.08, GREEN), (0.02, BLUE), (0.7, RED)):
        stage.wait(seconds)
        assert stage.frame[:3] == color


@pytest.mark.parametrize(
    ("grid", "wired"),
    [
        ({}, RED + GREEN + BLUE + BLACK),
        ({"serpentine": True}, RED + GREEN + BLACK + BLUE),
        ({"mirror": True}, GREEN + RED + BLACK + BLUE),
        ({"rotate": 90}, GREEN + BLACK + RED + BLUE),
    ],
)
def test_a_picture_follows_the_wiring_and_the_brightness(grid, wired):
    stage = showing(saved(picture([[RED, GREEN], [BLUE, BLACK]])), grid={"width": 2} | grid)
    assert stage.frame[:12] == wired
    stage.command(brightness=0.2)
    assert stage.frame[:12] == [level // 5 for level in wired]


def test_white_leds_show_a_picture_in_grey_and_stay_dark_beside_colours():
    content = saved(picture([[RED, GREEN], [BLUE, BLACK]]))
    assert showing(content, type="dimmer", grid={"width": 2}).frame[:4] == [54, 182, 18, 0]
    assert showing(content, type="rgbw", grid={"width": 2}).frame[:8] == [*RED, 0, *GREEN, 0]


@pytest.mark.parametrize("file_format", ["GIF", "PNG", "WEBP"])
def test_an_animation_that_is_cut_anywhere_is_never_taken_for_a_shorter_one(file_format):
    first, *rest = (picture([[color]]) for color in (RED, GREEN, BLUE))
    content = saved(first, file_format, save_all=True, append_images=rest, duration=590)
    assert decode_picture(content + bytes(9), [])[0].frames == 3
    frame_counts = set()
    for length in range(len(content)):
        with suppress(BridgeError):
            frame_counts.add(decode_picture(content[:length], [])[0].frames)
    assert frame_counts <= {3}


def test_an_animation_may_start_in_the_dark():
    assert decoded(frames_of(2, (1, 1)), 1, 1)[0] == [[[BLACK]], [[[255] * 3]]]


def frames_of(count, size):
    first, *rest = (Image.new("L", size, 255 * (number % 2)) for number in range(count))
    return saved(first, "GIF", save_all=True, append_images=rest)


def claiming(gif, width, height):
    return gif[:6] + width.to_bytes(2, "little") + height.to_bytes(2, "little") + gif[10:]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b"", "is empty"),
        (lambda: b"hello", "not a PNG, JPEG, GIF or WebP"),
        (lambda: b"\0\0\0\x18ftypheic", "a HEIC picture"),
        (lambda: saved(Image.new("RGB", (1, 1)), "BMP"), "a BMP picture"),
        (lambda: saved(Image.effect_noise((64, 64), 50))[:900], "PNG file is damaged or cut"),
        (lambda: saved(Image.effect_noise((64, 64), 50), "JPEG")[:900], "JPEG file is damaged"),
        (lambda: saved(Image.effect_noise((64, 64), 50), "WEBP")[:900], "WEBP file is damaged"),
        (lambda: saved(picture([[[*BLACK, 255], [*RED, 0]]])), "all black or transparent"),
        (lambda: frames_of(501, (1, 1)), "501 frames, and the limit is 500"),
        (lambda: claiming(frames_of(1, (1, 1)), 5000, 4000), "5,000 by 4,000 pixels"),
        (lambda: claiming(frames_of(1, (1, 1)), 60000, 60000), "limit of 65,000,000 pixels"),
        (lambda: claiming(frames_of(5, (1, 1)), 4000, 4000), "pixels in all"),
    ],
)
def test_anything_else_is_refused_with_its_cause(make, cause):
    with pytest.raises(BridgeError, match=cause):
        decode_picture(make(), [])
