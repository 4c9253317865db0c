"""Mixes console and home into the frame of one chain, and decides who has each light.

A frame is the higher of two layers. The console's is dark where no console sends or where
`control` shuts it out, and the home layer is dark where a console has the light.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dm16x_bridge.frames import Frame, frame_of, levels_of
from dm16x_bridge.lights.curves import Floats, Lookup, Uses, Words
from dm16x_bridge.lights.fader import Fader
from dm16x_bridge.lights.home import Home
from dm16x_bridge.lights.light import Control, Light
from dm16x_bridge.lights.patch import Patch
from dm16x_bridge.lights.smoother import Smoother
from dm16x_bridge.protocols.fields import Look

_FLASH_PERIOD_S = 0.5


@dataclass(frozen=True)
class OnLoss:
    hold_s: float = 10.0
    blackout: bool = False
    fade_s: float = 2.0


class Mixer:
    def __init__(
        self,
        lights: Sequence[Light],
        homes: Mapping[str, Home],
        outputs: int,
        top: int,
        on_loss: OnLoss,
    ) -> None:
        self.lights = {light.id: light for light in lights}
        self.homes = {light.id: homes[light.id] for light in lights}
        self.universes = sorted({number for light in lights for number in light.universes})
        self.outputs, self.top = outputs, top
        self.taken: frozenset[str] = frozenset()  # The lights that a console is sending to.
        self.flashing: dict[str, float] = {}  # Until when.
        self.blacked_out = False
        self.revision = 0  # Counts the changes to all of these but `look`.
        self.look: Look = (None,) * len(self.universes)
        self._on_loss = on_loss
        self._present = [False] * len(self.universes)
        self._patch = self._compile()
        self._console: Frame = bytes(2 * outputs)
        self._fader = Fader(outputs)
        self._smoother = Smoother(lights, outputs) if any(own.smooth_s for own in lights) else None
        self._gliding = False
        self._home: Words | None = None  # None when it is all dark.
        self._home_is_stale, self._console_alone = True, False
        self._flashing_until: Floats | None = None
        self._gains: Floats | None = None
        uses: Uses = {}
        for light in lights:
            uses.setdefault((light.curve, 16), []).append(light.where)
            self._aim(light)
            if light.white_balance:
                if self._gains is None:
                    self._gains = np.ones(outputs)
                self._gains[light.where] = np.tile(light.white_balance, light.count)
        self._lookup = Lookup(outputs, top, uses)

    def control(self, light: Light) -> Control:
        return self.homes[light.id].control or light.control

    def set_look(self, look: Look, now: float) -> None:
        revision = self.revision
        if None in look or False in self._present:
            present = [levels is not None for levels in look]
            if present != self._present:
                self._hand_over(present, now)
        self.look = look
        if self._smoother:
            self._smoother.aim(self.console_levels(), now, at_once=revision != self.revision)
            self._gliding, self._console_alone = True, False
        else:
            self._console = self._patch.frame(look)

    def set_homes(self, changes: Mapping[str, tuple[Home, float]], now: float) -> None:
        """Takes lights to new home states, each over its own number of seconds."""
        start = self._fader.levels(now)
        recontrolled = {
            i for i, (home, _) in changes.items() if home.control != self.homes[i].control
        }
        self.homes.update({light_id: home for light_id, (home, _) in changes.items()})
        shown = self.levels(now) if recontrolled else start
        if recontrolled:
            self._patch = self._compile()
            self.set_look(self.look, now)
            self.taken = self._taken()
        for light_id, (_, seconds) in changes.items():
            light = self.lights[light_id]
            self._aim(light)
            self._fader.fade(
                light.where, shown if light_id in recontrolled else start, seconds, now
            )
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
        self._flashing_until[self.lights[light_id].where] = until
        self._changed()

    def carry_over(self, old: "Mixer | None", look: Look, now: float) -> None:
        """Takes over from the mixer of an earlier patch, with no jump in any light it shares."""
        self._present = [levels is not None for levels in look]
        self.taken = self._taken()
        self.set_look(look, now)
        for light in self.lights.values():
            self._aim(light)
            if old is None:
                continue
            before = old.lights.get(light.id)
            if before and before.outputs == light.outputs and light.id not in self.taken:
                self._fader.resume(old._fader, light.where)
            if light.id in old.flashing:
                self.flash(light.id, old.flashing[light.id])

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
            home = self._words(self._fader.levels(now))
            self._home = home if home.any() else None
        if self._smoother and self._gliding:
            self._gliding = now < self._smoother.ends
            self._console = frame_of(self._words(self._smoother.levels(now)))
        words = levels_of(self._console)
        if self._home is not None:
            words = np.maximum(words, self._home)
        if self.blacked_out:
            words = np.zeros_like(words)
        if self._flashing_until is not None:
            words = self._flash_over(words, self._flashing_until, now)
        if self._gains is not None:
            words = np.maximum(words * self._gains + 0.5, words > 0).astype(np.uint16)
        untouched = self._home is None and self._gains is None and not self.blacked_out
        self._console_alone = untouched and not self.moving
        return frame_of(words)

    def _words(self, levels: Floats) -> Words:
        return self._lookup.words((levels * 65535 + 0.5).astype(np.intp))

    def _flash_over(self, words: Words, until: Floats, now: float) -> Words:
        flashing = until > now
        if min(self.flashing.values()) <= now:
            self.flashing = {i: end for i, end in self.flashing.items() if end > now}
            self._flashing_until = until if self.flashing else None
            self.revision += 1
        lit = now % _FLASH_PERIOD_S < _FLASH_PERIOD_S / 2
        return np.where(flashing, np.uint16(self.top // 2 if lit else 0), words)

    def _hand_over(self, present: list[bool], now: float) -> None:
        shown = self.levels(now)
        gone = [place for place, was in enumerate(self._present) if was and not present[place]]
        self._fader.fade(self._patch.outputs_of(gone), shown, self._on_loss.fade_s, now)
        self._present = present
        before, self.taken = self.taken, self._taken()
        for light_id in before ^ self.taken:
            light, released = self.lights[light_id], light_id in before
            if released and self._on_loss.blackout and self.control(light) != "htp":
                self.homes[light_id] = replace(self.homes[light_id], on=False)
            self._aim(light)
            if released or self.control(light) != "htp":
                self._fader.fade(light.where, shown, self._on_loss.fade_s * released, now)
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

    def _compile(self) -> Patch:
        lights = [light for light in self.lights.values() if self.control(light) != "home"]
        return Patch(lights, self.outputs, self.top, self.universes)

    def _changed(self) -> None:
        self._home_is_stale, self._console_alone = True, False
        self.revision += 1
