"""Scrolls messages over the home state of a chain's grids."""

from collections.abc import Mapping

import numpy as np

from dm16x_bridge.frames import WORD, Frame, words_of
from dm16x_bridge.lights.artwork import NO_ARTWORK
from dm16x_bridge.lights.control_table import ControlTable
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.layer import Layer
from dm16x_bridge.lights.lettering import can_show_text
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.messages import Message, MessageQueue
from dm16x_bridge.lights.output_curves import OutputCurves


class MessageLayer(Layer):
    """Covers each light that has a message. Like the home state, it gives way to a console."""

    def __init__(
        self,
        homes: Mapping[str, HomeState],
        top: int,
        output_curves: OutputCurves,
        controls: ControlTable,
    ) -> None:
        """Keeps `homes` itself, and not a copy, so that a message follows its light's dimming."""
        self.artwork = NO_ARTWORK
        self.messages_ended = 0
        self._queues: dict[str, MessageQueue] = {}  # By light.
        self._homes = homes
        self._top = top
        self._output_curves = output_curves
        self._controls = controls

    def messages_of(self, light_id: str) -> tuple[Message, ...]:
        """Returns a light's messages, the scrolling one first. Any thread may call it."""
        queue = self._queues.get(light_id)
        return () if queue is None else queue.messages

    def add(self, light: Light, message: Message, now: float) -> None:
        """Scrolls a message after the light's others. Raises RefusedError if too many wait."""
        if light.id in self._queues:
            self._queues[light.id].add(message)
        else:
            self._queues[light.id] = MessageQueue(light, (message,), now)

    def clear(self, light_id: str) -> None:
        self._queues.pop(light_id, None)

    def resume(self, other: "MessageLayer", lights: Mapping[str, Light]) -> None:
        """Goes on with another layer's messages, on those lights that can still show them."""
        for light_id, queue in other._queues.items():
            if light_id in lights and can_show_text(lights[light_id]):
                self._queues[light_id] = queue.moved_to(lights[light_id])

    def is_moving(self) -> bool:
        return bool(self._queues)

    def apply(self, below: Frame, now: float) -> Frame:
        if not self._queues:
            return below
        words = np.array(words_of(below), WORD)
        for queue in list(self._queues.values()):
            light = queue.light
            if queue.advance(now):
                self.messages_ended += 1
            if not queue.messages:
                self.clear(light.id)
            elif not self._controls.shows_only_consoles(light):
                shares = queue.shares(self._homes[light.id], self.artwork, self._top)
                # A frame starts with the last output's word.
                words[::-1][light.where] = self._output_curves.words(shares, light.where)
        return words.tobytes()
