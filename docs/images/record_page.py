"""Records page.gif, the README's animation of the page, from the demo.

From the repository's root: tests/wiretap/enter .venvs/test/bin/python -m docs.images.record_page
"""

import base64
import io
import tempfile
import time
from pathlib import Path

from PIL import Image, ImageDraw
from playwright.sync_api import Page, expect

from tests.support.browser import chromium_page
from tests.support.process import running_demo

_VIEWPORT = {"width": 1080, "height": 860}
_FRAME_S = 0.08


class Recorder:
    """Takes screenshots of a page, and saves them as a GIF that keeps their timing."""

    def __init__(self, page: Page) -> None:
        self._browser = page.context.new_cdp_session(page)  # Its screenshots are quicker.
        self._frames: list[Image.Image] = []
        self._durations_ms: list[int] = []

    def record(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (began := time.monotonic()) < end:
            shot = self._browser.send("Page.captureScreenshot", {"optimizeForSpeed": True})
            self._frames.append(Image.open(io.BytesIO(base64.b64decode(shot["data"]))))
            time.sleep(max(began + _FRAME_S - time.monotonic(), 0))
            self._durations_ms.append(round(1000 * (time.monotonic() - began)))

    def save(self, file: Path) -> None:
        # With one palette for all frames, each frame stores only what has changed.
        samples = self._frames[::8]
        width, height = samples[0].size
        sheet = Image.new("RGB", (width, height * len(samples)))
        for number, frame in enumerate(samples):
            sheet.paste(frame, (0, number * height))
        palette = sheet.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1)
        first, *rest = (
            frame.convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE)
            for frame in self._frames
        )
        first.save(file, save_all=True, append_images=rest, duration=self._durations_ms, loop=0)


def _bouncing_ball() -> bytes:
    frames = []
    for step in (*range(16), *range(16, 0, -1)):
        frame = Image.new("RGB", (240, 80))
        ImageDraw.Draw(frame).ellipse((10 * step, 0, 10 * step + 79, 79), (255, 15 * step, 0))
        frames.append(frame)
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=50)
    return file.getvalue()


def _play(page: Page, recorder: Recorder) -> None:
    matrix = page.get_by_role("article", name="Matrix")
    wash = page.get_by_role("article", name="Wash")
    cove = page.get_by_role("article", name="Cove")
    expect(wash.locator(".badge")).to_have_text("● Console", timeout=60_000)
    expect(wash.locator(".badge")).to_have_text("Home", timeout=60_000)
    page.get_by_role("button", name="Stop the loop").click()
    wash.get_by_role("button", name="Effect").click()
    cove.get_by_role("button", name="Palette").click()
    cove.get_by_role("button", name="Aurora").click()
    matrix.get_by_label("Text").fill("Hello!")
    page.keyboard.press("Enter")
    recorder.record(2.5)
    wash.get_by_role("button", name="Chase").click()
    matrix.get_by_label("Text").fill("21°C")
    matrix.get_by_role("button", name="Show").click()
    recorder.record(2)
    wash.get_by_role("button", name="Gradient").click()
    cove.get_by_role("button", name="Ember").click()
    matrix.get_by_role("button", name="Picture").click()
    ball = {"name": "Ball.gif", "mimeType": "image/gif", "buffer": _bouncing_ball()}
    matrix.locator("input[type=file]").set_input_files(ball)
    expect(matrix.get_by_role("button", name="Ball")).to_have_attribute("aria-pressed", "true")
    recorder.record(2.5)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_demo(Path(folder)) as (_, link),
        chromium_page(viewport=_VIEWPORT, color_scheme="dark") as (page, errors),
    ):
        page.goto(link)
        recorder = Recorder(page)
        _play(page, recorder)
        assert errors == [], errors
    recorder.save(Path(__file__).with_name("page.gif"))


if __name__ == "__main__":
    main()
