"""Text and messages, on a rig whose clock the test moves."""

import unicodedata
from itertools import groupby

import pytest

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.lights.font import font_of
from dm16x_bridge.lights.lettering import missing_characters
from dm16x_bridge.lights.messages import Message
from tests.support.configs import config
from tests.support.grids import HI_F, drawn, placed
from tests.support.stage import Stage, dimmers

LATIN = [chr(code) for code in (*range(0x21, 0x7F), *range(0xC0, 0x180))] + list("°€£µșț…“”")


def grid_stage(columns=24, rows=8, **grid):
    count = columns * rows
    return Stage([dimmers(count, grid={"width": columns} | grid)], {"count": -(-count // 24)})


def shown(stage, columns=24, rows=8):
    return drawn(stage.frame[: columns * rows], columns, emitters=1)


def send(stage, text, **fields):
    return stage.rig.lights.add_message("light", Message(text, **fields), stage.now)


def test_text_that_fits_stands_still_in_the_middle_and_makes_no_more_frames():
    stage = grid_stage()
    stage.command(text="Hi F", brightness=0.2)
    assert shown(stage) == placed(HI_F, 3, 24) and max(stage.frame) == 51
    stage.wait(0.1)
    frames = len(stage.sent)
    stage.wait(1)
    assert len(stage.sent) == frames


@pytest.mark.parametrize(("speed", "frames_per_step"), [(1, 10), (2.5, 4)])
def test_longer_text_scrolls_to_the_left_in_even_steps(speed, frames_per_step):
    stage = grid_stage(columns=8)
    stage.now += 0.003
    stage.command(text="Hi F", speed=speed)
    frames = []
    for _ in range(15 * frames_per_step):
        frames.append(shown(stage, 8))
        stage.wait(1 / 125)
    steps = [(rows, len(list(same))) for rows, same in groupby(frames)]
    assert [rows for rows, _ in steps[:14]] == [placed(HI_F, 7 - n, 8) for n in range(14)]
    assert {frames for _, frames in steps[1:-1]} == {frames_per_step}


def test_dimming_a_new_speed_and_a_reload_do_not_make_the_text_jump():
    stage = grid_stage(columns=8)
    stage.command(text="Hi F")
    stage.wait(0.5)
    stage.command(brightness=0.5, speed=3, text="Hi F")
    renamed = dimmers(64, grid={"width": 8}, name="Other")
    stage.adopt(stage.rig.plan(config({"chip": "dm163", "count": 3}, [renamed])))
    assert shown(stage, 8) == placed(HI_F, 1, 8)


def test_a_taller_grid_enlarges_the_font_and_a_shorter_one_has_capitals():
    tall = grid_stage(36, 16)
    tall.command(text="Hi F")
    doubled = ["".join(2 * mark for mark in row) for row in HI_F for _ in range(2)]
    assert shown(tall, 36, 16) == placed(doubled, 1, 36)
    short = grid_stage(7, 5)
    short.command(text="hi")
    assert shown(short, 7, 5) == ["#.#.###", "#.#..#.", "###..#.", "#.#..#.", "#.#.###"]


def test_text_reads_the_right_way_on_a_turned_serpentine_panel():
    stage = grid_stage(8, 24, serpentine=True, rotate=90)
    stage.command(text="Hi F")
    wired = [row[::-1] if number % 2 else row for number, row in enumerate(shown(stage, 8, 24))]
    turned_clockwise = ["".join(column) for column in zip(*wired[::-1], strict=True)]
    assert turned_clockwise == placed(HI_F, 3, 24)


@pytest.mark.parametrize("rows", [5, 8])
def test_the_fonts_have_the_latin_letters_and_each_accent_shows(rows):
    font = font_of(rows)
    assert [character for character in LATIN if not font.glyphs(character)] == []
    assert {len(glyph) for character in LATIN for glyph in font.glyphs(character)} == {rows}
    for family in ("AÀÁÂÃÄÅĄ", "eèéêë", "uùúûüű", "cçćč", "sśšș", "tț", "nñń"):
        assert len({str(font.glyphs(letter)) for letter in family}) == len(family), family


@pytest.mark.parametrize("rows", [5, 8])
def test_every_accented_form_of_a_plain_letter_has_a_glyph(rows):
    font = font_of(rows)
    letters = map(chr, (*range(0xC0, 0x250), *range(0x1E00, 0x1F00)))
    accented = [letter for letter in letters if unicodedata.normalize("NFD", letter)[0].isascii()]
    assert [letter for letter in accented if not font.glyphs(letter)] == []
    for family in ("aảâấầẩẫậăắằẳẵặ", "oơớờởỡợ", "UƯỨỪỬỮỰ", "üǖǘǚǜ"):
        assert len({str(font.glyphs(letter)) for letter in family}) == len(family), family


def test_accents_that_unicode_cannot_join_to_their_letter_are_still_drawn_on_it():
    stage = grid_stage(4)
    stage.command(text="ẹ\u0301")  # As in Yoruba.
    assert shown(stage, 4) == ["..#.", ".#..", ".##.", "#..#", "####", "#...", ".###", ".#.."]


def test_a_fraction_or_a_power_does_not_run_into_the_number_before_it():
    stage = grid_stage()
    stage.command(text="1 1/2")
    spaced = shown(stage)
    stage.command(text="1½")
    assert shown(stage) == spaced
    assert missing_characters(stage.rig.config.lights["light"], "10⁴ m² CO₂") == ["⁴"]


@pytest.mark.parametrize("text", [" \n", "\u200b", " \ufe0f "])
def test_a_message_with_nothing_to_see_is_refused(text):
    with pytest.raises(BridgeError, match="has no text"):
        send(grid_stage(), text)


def test_text_outlasts_switching_while_its_grid_is_gone_but_not_a_new_brightness():
    stage = grid_stage()
    stage.command(text="Hi F")
    stage.adopt(stage.rig.plan(config({"chip": "dm163", "count": 8}, [dimmers(192)])))
    stage.command(on=False)
    stage.command(on=True)
    assert stage.rig.lights.homes()["light"].text == "Hi F"
    stage.command(brightness=0.5)
    assert stage.rig.lights.homes()["light"].text is None


def test_a_missing_character_is_a_named_box_and_a_combining_accent_is_not_missing():
    stage = grid_stage(5)
    stage.command(text="☃\ufe0f")
    assert shown(stage, 5) == ["#####", *["#...#"] * 5, "#####", "....."]
    light = stage.rig.config.lights["light"]
    assert missing_characters(light, "e\u0301\n☃ 雪 ☃\u200d") == ["☃", "雪"]


def test_a_light_that_cannot_show_text_says_why():
    with pytest.raises(BridgeError, match='has no "grid"'):
        Stage().command(text="Hi")
    with pytest.raises(BridgeError, match='at least 5 rows, and light "light" has 4'):
        send(grid_stage(6, 4), "Hi")


def test_messages_take_turns_and_give_the_light_back():
    stage = grid_stage()
    stage.command(on=True, brightness=0.4)
    pass_s = (24 + 17) / 12.5
    assert [send(stage, "Hi F", repeat=2), send(stage, "Hi F", color=(0.5,))] == [0, 1]
    stage.wait(1.65)
    for level in (102, 102, 51):
        assert shown(stage) == placed(HI_F, 3, 24) and max(stage.frame) == level
        stage.wait(pass_s + 0.01)
    assert set(stage.frame) == {102}


def test_an_eleventh_message_is_refused_and_turning_off_ends_them_all():
    stage = grid_stage()
    for _ in range(10):
        send(stage, "Hi F")
    with pytest.raises(RefusedError, match="already has 10 messages"):
        send(stage, "Hi F")
    stage.wait(1)
    assert any(stage.frame)
    stage.command(on=False)
    assert not any(stage.frame) and send(stage, "Hi F") == 0


def test_a_console_takes_the_light_from_text_and_from_a_message():
    stage = grid_stage()
    stage.command(text="Hi F")
    send(stage, "Hi F")
    stage.wait(1)
    stage.sacn(7)
    assert set(stage.frame) == {7}
    with pytest.raises(RefusedError, match="A console has"):
        send(stage, "Hi F")


def test_a_message_starts_over_on_a_resized_grid_and_ends_with_the_grid():
    stage = grid_stage()
    send(stage, "Hi F")
    stage.wait(1)
    chain = {"chip": "dm163", "count": 8}
    stage.adopt(stage.rig.plan(config(chain, [dimmers(160, grid={"width": 20})])))
    stage.wait(1.5)
    assert shown(stage, 20) == placed(HI_F, 1, 20)
    stage.adopt(stage.rig.plan(config(chain, [dimmers(160)])))
    assert not any(stage.frame)
