"""Paints the text and the pictures of home states on the grids of one chain."""

import numpy as np

from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.lettering import Lettering, can_show_text
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.palettes import WHITE_CHANNEL, channels_of
from dm16x_bridge.lights.pictures import FULL_LEVEL, Animation


class _PicturePlayer:
    """Turns the frames of an animation into the levels of a light's outputs."""

    def __init__(self, light: Light, animation: Animation) -> None:
        self._animation = animation
        columns, rows = light.positions
        pixels = (rows * light.shape[0] + columns).repeat(len(light.emitters))
        channel_count = animation.levels.shape[-1]
        channels = channels_of(light)
        # Each output's index in a flattened frame. A grey picture has one channel for all emitters.
        self._indexes = pixels * channel_count + channels % channel_count
        # A picture in colour leaves the white emitters dark.
        self._is_used = (channels != WHITE_CHANNEL) | (channel_count == 1)

    def levels(self, seconds: float) -> Floats:
        ends_s = self._animation.ends_s
        # Rounding may put a moment on the very end, which is the first frame again.
        number = ends_s.searchsorted(seconds % ends_s[-1], "right") % len(ends_s)
        frame = self._animation.levels[number]
        return np.asarray(frame.take(self._indexes) * self._is_used / FULL_LEVEL)


class _GridContent:
    """Holds what one light shows: text, a picture, or text over a picture.

    It has played for `now * speed + offset_s` seconds. The offset keeps a change of speed smooth.
    """

    def __init__(self, light: Light, home: HomeState, animation: Animation | None, now: float):
        self.home = home
        self.animation = animation
        self.speed = home.speed
        self.offset_s = -now * home.speed
        self._where = light.where
        self._picture = _PicturePlayer(light, animation) if animation else None
        self._lettering = (
            Lettering(light, home.text) if home.text and can_show_text(light) else None
        )
        is_animated = animation is not None and len(animation.ends_s) > 1
        self.is_moving = is_animated or (self._lettering is not None and not self._lettering.fits)

    def has_text_and_picture_of(self, home: HomeState) -> bool:
        return self.home.text == home.text and self.home.picture == home.picture

    def change_speed(self, speed: float, now: float) -> None:
        self.offset_s += now * (self.speed - speed)
        self.speed = speed

    def paint(self, colors: Floats, now: float) -> None:
        """Changes `colors` in place. Letters keep their colour, and the rest is picture or dark."""
        seconds = max(now * self.speed + self.offset_s, 0.0)
        background = self._picture.levels(seconds) if self._picture else 0.0
        if lettering := self._lettering:
            is_lit = lettering.centred() if lettering.fits else lettering.scrolled(seconds)
            colors[self._where] = np.where(is_lit, colors[self._where], background)
        else:
            colors[self._where] = background


class GridPainter:
    """Keeps each grid's text scrolling and its animation playing."""

    def __init__(self) -> None:
        self.is_moving = False
        self._grids: dict[str, _GridContent] = {}  # By light.

    def show(self, light: Light, home: HomeState, animation: Animation | None, now: float) -> None:
        """Shows a home state's text and picture. They start over only if one has changed.

        `animation` is the decoded picture. While there is none, the light is dark in its place.
        """
        has_text = home.text and can_show_text(light)
        has_picture = home.picture and light.grid
        if not (has_text or has_picture):
            self.clear(light)
            return
        grid = self._grids.get(light.id)
        if grid and grid.has_text_and_picture_of(home) and grid.animation is animation:
            grid.change_speed(home.speed, now)
        else:
            self._grids[light.id] = _GridContent(light, home, animation, now)
            self._update_is_moving()

    def clear(self, light: Light) -> None:
        if self._grids.pop(light.id, None):
            self._update_is_moving()

    def keep_time_with(self, other: "GridPainter") -> None:
        """Goes on from the moment that each grid has reached in another painter."""
        for light_id, grid in self._grids.items():
            before = other._grids.get(light_id)
            if before and before.has_text_and_picture_of(grid.home):
                grid.speed = before.speed
                grid.offset_s = before.offset_s

    def paint(self, colors: Floats, now: float) -> Floats:
        """Returns the colours of the chain's outputs, with the text and pictures on them."""
        if not self._grids:
            return colors
        painted = colors.copy()
        for grid in self._grids.values():
            grid.paint(painted, now)
        return painted

    def _update_is_moving(self) -> None:
        self.is_moving = any(grid.is_moving for grid in self._grids.values())
