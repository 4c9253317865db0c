"""Mixes console and home into the frame of one chain, and decides who has each light.

A frame is the higher of two layers. The console's is dark where no console sends or where
`control` shuts it out, and the home layer is dark where a console has the light.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame, words_of
from dm16x_bridge.lights.curves import Floats, Words
from dm16x_bridge.lights.fader import Fader
from dm16x_bridge.lights.home import Home
from dm16x_bridge.lights.light import Control, Light, OnLoss
from dm16x_bridge.lights.lookup import Lookup, balanced
from dm16x_bridge.lights.patch import Patch
from dm16x_bridge.lights.smoother import Smoother
from dm16x_bridge.protocols.fields import Look

_FLASH_PERIOD_S = 0.5


class Mixer:
    def __init__(
        self,
        lights: Sequence[Light],
        homes: Mapping[str, Home],
        outputs: int,
        top: int,
        on_loss: OnLoss,
        sent: Collection[int],
    ) -> None:
        """This takes a while, so not on the frame thread. `sent` holds the universes in use."""
        self.lights = {light.id: light for light in lights}
        self.homes = {light.id: homes[light.id] for light in lights}
        self.universes = sorted({number for light in lights for number in light.universes})
        self.outputs, self.top, self.on_loss = outputs, top, on_loss
        self.flashing: dict[str, float] = {}  # Until when.
        self.blacked_out = False
        self.revision = 0  # Counts the changes to all of these but `look`.
        self.look: Look = [None for _ in self.universes]
        self._present = [number in sent for number in self.universes]
        self._patch = Patch(lights, outputs, top, self.universes)
        self._lookup = Lookup(outputs, top, [(light, 16) for light in lights])
        self._dark: Frame = bytes(2 * outputs)
        self._console = self._dark
        self._fader = Fader(outputs)
        self._smoother = Smoother(lights, outputs) if any(own.smooth_s for own in lights) else None
        self._gliding = False
        self._home = self._dark
        self._home_is_stale, self._console_alone = True, False
        self._flashing_until: Floats | None = None
        self._flash_words = np.zeros(outputs, WORD)  # These two are in a frame's order.
        self.taken: frozenset[str] = frozenset()  # The lights that a console is sending to.
        self._heeded: tuple[object, set[int]] = None, set()
        self.taken = self._taken()
        for light in lights:
            self._aim(light)
        self._foreseen: Look = []
        self._foreseen_frame = self._dark
        self._connect([light for light in lights if self.control(light) == "home"])

    def control(self, light: Light) -> Control:
        return self.homes[light.id].control or light.control

    @property
    def heeded_universes(self) -> set[int]:
        """Those that a console is sending, and that some light obeys. For any thread."""
        taken = self.taken
        if self._heeded[0] is not taken:
            self._heeded = taken, {n for light_id in taken for n in self.lights[light_id].universes}
        return self._heeded[1]

    def set_look(self, look: Look, now: float) -> None:
        revision = self.revision
        for place, levels in enumerate(look):
            if (levels is not None) != self._present[place]:
                self._hand_over([own is not None for own in look], now)
                break
        self.look = look
        if self._smoother:
            self._smoother.aim(self.console_levels(), now, at_once=revision != self.revision)
            self._gliding, self._console_alone = True, False
        elif self._foreseen and look == self._foreseen:
            self._console = self._foreseen_frame
        else:
            self._console = self._patch.frame(look)

    def foresee(self, look: Look) -> None:
        """Makes the frame of a look that waits for its sync packet, so that it can go at once."""
        if not self._smoother:
            self._foreseen, self._foreseen_frame = look, self._patch.frame(look)

    def set_homes(self, changes: Mapping[str, tuple[Home, float]], now: float) -> None:
        """Takes lights to new home states, each over its own number of seconds."""
        start = self._fader.levels(now)
        recontrolled = {i for i, own in changes.items() if own[0].control != self.homes[i].control}
        shown = self.levels(now) if recontrolled else start
        self.rehome({light_id: own[0] for light_id, own in changes.items()})
        if recontrolled:
            self.set_look(self.look, now)
        for light_id, (_, seconds) in changes.items():
            where = self.lights[light_id].where
            self._fader.fade(where, shown if light_id in recontrolled else start, seconds, now)

    def rehome(self, homes: Mapping[str, Home]) -> None:
        """Changes where lights are heading, and leaves their fades as they are."""
        recontrolled = [i for i, home in homes.items() if home.control != self.homes[i].control]
        self.homes.update(homes)
        if recontrolled:
            self._connect([self.lights[light_id] for light_id in recontrolled])
            self.taken = self._taken()
        for light_id in homes:
            self._aim(self.lights[light_id])
        self._changed()

    def black_out(self, on: bool) -> None:
        """Console and home go on underneath, and show again when it ends."""
        self.blacked_out = on
        self._changed()

    def flash(self, light_id: str, until: float) -> None:
        """Blinks a light over whatever it shows. A time in the past ends that."""
        self.flashing[light_id] = until
        if self._flashing_until is None:
            self._flashing_until = np.full(self.outputs, -math.inf)
        light = self.lights[light_id]
        gains = np.resize(light.white_balance or 1.0, len(light.outputs))
        self._flashing_until[::-1][light.where] = until
        self._flash_words[::-1][light.where] = balanced(np.array(self.top // 2, WORD), gains)
        self._changed()

    def outputs_shared_with(self, old: "Mixer") -> NDArray[np.intp]:
        """Those of the lights that both mixers have in the same place, and no console has."""
        shared = np.zeros(self.outputs, bool)
        for light in self.lights.values():
            before = old.lights.get(light.id)
            if before and before.outputs == light.outputs and light.id not in self.taken:
                shared[light.where] = True
        return np.flatnonzero(shared)

    def carry_over(self, old: "Mixer", shared: NDArray[np.intp]) -> None:
        """Goes on with an earlier mixer's flashes, and with its fades on the `shared` outputs."""
        self._fader.resume(old._fader, shared)
        for light_id, until in old.flashing.items():
            if light_id in self.lights:
                self.flash(light_id, until)

    @property
    def moving(self) -> bool:
        """Whether the next frame may differ from the last, with no further input."""
        return self._home_is_stale or self._gliding or self._flashing_until is not None

    def levels(self, now: float) -> Floats:
        return np.maximum(self.console_levels(), self._fader.levels(now))

    def console_levels(self) -> Floats:
        return self._patch.levels(self.look)

    def frame(self, now: float) -> Frame:
        if self._console_alone:
            return self._console
        if self._home_is_stale:
            self._home_is_stale = self._fader.moving(now)
            self._home = self._frame_of(self._fader.levels(now))
        if self._smoother and self._gliding:
            self._gliding = now < self._smoother.ends
            self._console = self._frame_of(self._smoother.levels(now))
        if self._home == self._dark and not self.blacked_out and self._flashing_until is None:
            self._console_alone = not self.moving
            return self._console
        words = words_of(self._dark)
        if not self.blacked_out:
            words = np.maximum(words_of(self._console), words_of(self._home))
        if self._flashing_until is not None:
            words = self._flash_over(words, self._flashing_until, now)
        return words.astype(WORD).tobytes()

    def _frame_of(self, levels: Floats) -> Frame:
        return self._lookup.frame((levels[::-1] * 65535 + 0.5).astype(np.intp))

    def _flash_over(self, words: Words, until: Floats, now: float) -> Words:
        flashing = until > now
        if min(self.flashing.values()) <= now:
            self.flashing = {i: end for i, end in self.flashing.items() if end > now}
            self._flashing_until = until if self.flashing else None
            self.revision += 1
        lit = now % _FLASH_PERIOD_S < _FLASH_PERIOD_S / 2
        return np.where(flashing, self._flash_words * lit, words)

    def _hand_over(self, present: list[bool], now: float) -> None:
        shown = self.levels(now)
        gone = [place for place, was in enumerate(self._present) if was and not present[place]]
        self._fader.fade(self._patch.outputs_of(gone), shown, self.on_loss.fade_s, now)
        self._present = present
        before, self.taken = self.taken, self._taken()
        for light_id in before ^ self.taken:
            light, released = self.lights[light_id], light_id in before
            if released and self.on_loss.blackout and self.control(light) != "htp":
                self.homes[light_id] = replace(self.homes[light_id], on=False)
            self._aim(light)
            if released or self.control(light) != "htp":
                self._fader.fade(light.where, shown, self.on_loss.fade_s * released, now)
        self._changed()

    def _taken(self) -> frozenset[str]:
        sent = {n for n, present in zip(self.universes, self._present, strict=True) if present}
        return frozenset(
            light.id
            for light in self.lights.values()
            if self.control(light) != "home" and not sent.isdisjoint(light.universes)
        )

    def _aim(self, light: Light) -> None:
        control = self.control(light)
        shut_out = control == "console" or (control == "auto" and light.id in self.taken)
        self._fader.aim(light, None if shut_out else self.homes[light.id])

    def _connect(self, lights: Sequence[Light]) -> None:
        self._patch.connect([(light, self.control(light) != "home") for light in lights])
        self._foreseen, self._foreseen_frame = [], self._dark

    def _changed(self) -> None:
        self._home_is_stale, self._console_alone = True, False
        self.revision += 1
