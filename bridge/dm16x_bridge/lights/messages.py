"""Defines messages, which scroll across a grid in turn and hide its home state meanwhile."""

from typing import NamedTuple

import numpy as np

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.lights import curves
from dm16x_bridge.lights.artwork import Artwork
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.faint_filter import drop_faint, rgb_indexes
from dm16x_bridge.lights.home import Color, HomeState, checked_color
from dm16x_bridge.lights.lettering import Lettering, check_can_show_text, is_blank
from dm16x_bridge.lights.light import Light
from dm16x_bridge.text import quoted

MAX_MESSAGES = 10  # On one light, with the one that is scrolling.


class Message(NamedTuple):
    """Holds a text to scroll. Without a colour, it has the light's own colour or palette."""

    text: str
    color: Color | None = None
    repeat: int = 1
    speed: float = 1.0


def check_message(light: Light, message: Message) -> None:
    """Raises BridgeError if a light cannot show a message."""
    check_can_show_text(light)
    if is_blank(light, message.text):
        raise BridgeError("The message has no text.")
    if message.color is not None and not any(checked_color(light, message.color)):
        raise BridgeError("A black message could not be seen. Give another color, or none.")


class MessageQueue:
    """Holds the messages of one light. The first is scrolling, and the others wait."""

    def __init__(
        self, light: Light, messages: tuple[Message, ...], started_at: float | None
    ) -> None:
        self.light = light
        self.messages = messages  # It is replaced and never changed, so any thread may read it.
        self._started_at = started_at  # With None, it starts in the next frame.
        self._scrolled_s = 0.0  # How far the first message has got, in seconds at speed 1.
        self._lettering = Lettering(light, messages[0].text)
        # The shares of the first message with every pixel lit, and what they were made from.
        self._shares: Floats = np.zeros(0)
        self._shares_inputs: tuple[Message, HomeState, Artwork] | None = None

    def add(self, message: Message) -> None:
        if len(self.messages) >= MAX_MESSAGES:
            raise RefusedError(
                f"Light {quoted(self.light.id)} already has {MAX_MESSAGES} messages, "
                "which is the limit. Send this one later."
            )
        self.messages = (*self.messages, message)

    def moved_to(self, light: Light) -> "MessageQueue":
        """Returns a copy of the queue for a light whose configuration has been reloaded.

        On a new grid, the first message starts over. With a new type, messages lose their colours.
        """
        started_at = self._started_at if light.shape == self.light.shape else None
        messages = self.messages
        if light.type != self.light.type:
            messages = tuple(message._replace(color=None) for message in messages)
        return MessageQueue(light, messages, started_at)

    def advance(self, now: float) -> bool:
        """Scrolls to `now`. If the first message has ended, starts the next and returns True."""
        if self._started_at is None:
            self._started_at = now
        message = self.messages[0]
        self._scrolled_s = max(now - self._started_at, 0.0) * message.speed
        if self._scrolled_s < message.repeat * self._lettering.pass_s:
            return False
        self._scrolled_s = 0.0
        self.messages = self.messages[1:]
        self._started_at = now
        if self.messages:
            self._lettering = Lettering(self.light, self.messages[0].text)
        return True

    def shares(self, home: HomeState, artwork: Artwork, top: int) -> Floats:
        """Returns each output's share of the PWM period. `top` is the chip's word for full."""
        inputs = self.messages[0], home, artwork
        if self._shares_inputs != inputs:
            self._shares_inputs = inputs
            self._shares = self._shares_with_all_lit(home, artwork, top)
        return self._shares * self._lettering.scrolled(self._scrolled_s)

    def _shares_with_all_lit(self, home: HomeState, artwork: Artwork, top: int) -> Floats:
        """Returns the shares of the first message's colours, at the home state's brightness."""
        light = self.light
        message = self.messages[0]
        has_palette = message.color is None and artwork.palette(light, home) is not None
        if has_palette:
            colors = artwork.colors(light, home)
        else:
            color = message.color or home.color
            colors = np.tile(color, light.count) if any(color) else np.ones(len(light.outputs))
        color_shares = curves.apply(light.curve, colors)
        shares = color_shares * curves.apply(light.curve, np.array(home.brightness))
        if has_palette:
            drop_faint(shares, color_shares, rgb_indexes(light), top)
        return shares
