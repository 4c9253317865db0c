"""Mixes console and home into the frame of one chain, and decides who has each light.

A frame is the higher of two layers. The console's is dark where no console sends or where
`control` shuts it out, and the home layer is dark where a console has the light.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame, words_of
from dm16x_bridge.lights import curves, scenes
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.fader import Fader
from dm16x_bridge.lights.flasher import Flasher
from dm16x_bridge.lights.home import Change, HomeState
from dm16x_bridge.lights.light import Control, Light, OnLoss
from dm16x_bridge.lights.output_curves import OutputCurves
from dm16x_bridge.lights.patch import Patch
from dm16x_bridge.lights.pattern_layer import Pattern, PatternLayer
from dm16x_bridge.lights.smoother import Smoother
from dm16x_bridge.protocols.fields import UniverseLevels

_IDENTIFY_SHARE = 0.5 - 1e-9


class Mixer:
    def __init__(
        self,
        lights: Sequence[Light],
        homes: Mapping[str, HomeState],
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
        self.flasher = Flasher(outputs)
        self.blacked_out = self.ignores_consoles = False
        self.revision = 0  # Counts the changes to all of these but `look`.
        self.look: UniverseLevels = [None for _ in self.universes]
        self.fallback: Mapping[str, HomeState] = {}  # The scene that `on_loss` names.
        # Lights that were turned on during a hold, and when that hold will have ended.
        self.keeps_home_until: dict[str, float] = {}
        self._present = [number in sent for number in self.universes]
        self._patch = Patch(lights, outputs, top, self.universes)
        self._response = OutputCurves(lights, outputs, top)
        self._dark: Frame = bytes(2 * outputs)
        self._console = self._dark
        self._fader = Fader(outputs, self._response)
        self._smoother = Smoother(lights, outputs) if any(own.smooth_s for own in lights) else None
        self._gliding = False
        self._pattern: PatternLayer | None = None
        self._home = self._dark
        self._home_is_stale, self._console_alone = True, False
        self.taken: frozenset[str] = frozenset()  # The lights that a console is sending to.
        self._heeded: tuple[object, set[int]] = None, set()
        self.taken = self._taken()
        for light in lights:
            self._aim(light, 0.0)
        self._foreseen: UniverseLevels = []
        self._foreseen_frame = self._dark
        self._connect([light for light in lights if self.control(light) == "home"])

    def control(self, light: Light) -> Control:
        return "home" if self.ignores_consoles else self.homes[light.id].control or light.control

    @property
    def active_universes(self) -> set[int]:
        """Those that a console is sending, and that some light obeys. For any thread."""
        taken = self.taken
        if self._heeded[0] is not taken:
            self._heeded = taken, {n for light_id in taken for n in self.lights[light_id].universes}
        return self._heeded[1]

    def set_look(self, look: UniverseLevels, now: float) -> None:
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

    def prerender(self, look: UniverseLevels) -> None:
        """Makes the frame of a look that waits for its sync packet, so that it can go at once."""
        if not self._smoother:
            self._foreseen, self._foreseen_frame = look, self._patch.frame(look)

    def set_homes(self, changes: Mapping[str, Change], now: float) -> None:
        before = {light_id: self.homes[light_id] for light_id in changes}
        color, brightness = (part.copy() for part in self._fader.position(now))
        recontrolled = {i for i, own in changes.items() if own.home.control != before[i].control}
        shown = self.levels(now) if recontrolled else color
        self.rehome({light_id: own.home for light_id, own in changes.items()}, now)
        if recontrolled:
            self.set_look(self.look, now)
        for light_id, change in changes.items():
            light = self.lights[light_id]
            if light_id in recontrolled:
                self._fader.crossfade(light.where, shown, change.seconds, now)
            else:
                self._fade(light, before[light_id], change, (color, brightness), now)

    def rehome(self, homes: Mapping[str, HomeState], now: float) -> None:
        """Changes where lights are heading, and leaves their fades as they are."""
        recontrolled = [i for i, home in homes.items() if home.control != self.homes[i].control]
        self.homes.update(homes)
        if recontrolled:
            self._connect([self.lights[light_id] for light_id in recontrolled])
            self.taken = self._taken()
        for light_id in homes:
            self._aim(self.lights[light_id], now)
        self._changed()

    def ignore_consoles(self, ignored: bool, now: float) -> None:
        """As if every light had `control: home`."""
        if ignored == self.ignores_consoles:
            return
        shown, before = self.levels(now), {i for i in self.lights if self._is_shut_out(i)}
        self.ignores_consoles = ignored
        self._connect(list(self.lights.values()))
        self.taken = self._taken()
        for light_id in before ^ {i for i in self.lights if self._is_shut_out(i)}:
            light = self.lights[light_id]
            self._aim(light, now)
            self._fader.crossfade(light.where, shown, light.transition_s * ignored, now)
        self._changed()
        self.set_look(self.look, now)

    def showing(self, light_ids: Iterable[str]) -> dict[str, HomeState]:
        """What lights show or are fading to, as home states. For any thread."""
        levels, found = self.console_levels(), {}
        for light_id in light_ids:
            light, home = self.lights[light_id], self.homes[light_id]
            own, is_shut_out = levels[light.where], self._is_shut_out(light_id)
            if is_shut_out or own.any():
                if home.on and not is_shut_out:
                    own = np.maximum(own, curves.invert(light.curve, _shares(light, home)))
                home = scenes.from_levels(light, own, home)
            found[light_id] = replace(home, control=None)
        return found

    def black_out(self, on: bool) -> None:
        """Console and home go on underneath, and show again when it ends."""
        self.blacked_out = on
        self._changed()

    def flash(self, light_id: str, until: float, look: HomeState | None = None) -> None:
        """With no `look`, every emitter blinks at half, so that any light can be found."""
        light = self.lights[light_id]
        shares = _shares(light, look) if look else np.full(len(light.outputs), _IDENTIFY_SHARE)
        self.flasher.flash(light, until, self._response.words(shares, light.where))
        self._changed()

    def show_pattern(self, pattern: Pattern | None) -> None:
        """Cover the home layer with a test pattern or, with None, uncover it."""
        if pattern is not None:
            self._pattern = PatternLayer(pattern, self.lights, self.outputs, self._response)
            self._changed()
        elif self._pattern is not None:
            self._pattern = None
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
        self.keeps_home_until = old.keeps_home_until
        for light_id, (until, words) in old.flasher.lights.items():
            light = self.lights.get(light_id)
            if light and len(light.outputs) == len(words) and old.top == self.top:
                self.flasher.flash(light, until, words)
            elif light:
                self.flash(light_id, until)

    @property
    def moving(self) -> bool:
        """Whether the next frame may differ from the last, with no further input."""
        is_testing = bool(self.flasher.lights) or self._pattern is not None
        return self._home_is_stale or self._gliding or is_testing

    def levels(self, now: float) -> Floats:
        return np.maximum(self.console_levels(), self._response.levels(self._fader.shares(now)))

    def console_levels(self) -> Floats:
        return self._patch.levels(self.look, self._response)

    def frame(self, now: float) -> Frame:
        if self._console_alone:
            return self._console
        response, flashing = self._response, len(self.flasher.lights)
        if self._home_is_stale:
            self._home_is_stale = self._fader.moving(now)
            self._home = response.frame(self._fader.shares(now))
        if self._smoother and self._gliding:
            self._gliding = now < self._smoother.ends
            self._console = response.frame(response.shares(self._smoother.levels(now)))
        home = self._home
        if self._pattern is not None:
            home = self._pattern.over(home, self.taken, now)
        if home == self._dark and not self.blacked_out and not flashing:
            self._console_alone = not self.moving
            return self._console
        words = words_of(self._dark)
        if not self.blacked_out:
            words = np.maximum(words_of(self._console), words_of(home))
        if flashing:
            words = self.flasher.over(words, now)
            self.revision += flashing - len(self.flasher.lights)
        return words.astype(WORD).tobytes()

    def _fade(
        self,
        light: Light,
        before: HomeState,
        change: Change,
        start: tuple[Floats, Floats],
        now: float,
    ) -> None:
        fader, home, seconds = self._fader, change.home, change.seconds
        color, brightness = start
        if change.names_brightness or home.on != before.on:
            fader.fade_brightness(light, brightness, seconds, now)
            fader.hurry(light, seconds, now)
        if not home.on:
            fader.keep_color(light, color, now)
        elif change.names_color or home.effect != before.effect or not before.on:
            was_dark = brightness[light.outputs[0]] == 0
            fader.fade_color(light, color, 0.0 if was_dark else seconds, now)

    def _hand_over(self, present: list[bool], now: float) -> None:
        shown = self.levels(now)
        gone = [place for place, was in enumerate(self._present) if was and not present[place]]
        self._fader.crossfade(self._patch.outputs_of(gone), shown, self.on_loss.fade_s, now)
        self._present = present
        before, self.taken = self.taken, self._taken()
        for light_id in before ^ self.taken:
            light, released = self.lights[light_id], light_id in before
            if released and self.control(light) != "htp":
                self.homes[light_id] = self._after_loss(light, self.homes[light_id], now)
            self._aim(light, now)
            if released or self.control(light) != "htp":
                self._fader.crossfade(light.where, shown, self.on_loss.fade_s * released, now)
        self._changed()

    def _after_loss(self, light: Light, home: HomeState, now: float) -> HomeState:
        kept_until = self.keeps_home_until.pop(light.id, None)
        if kept_until is not None and now <= kept_until:
            return home
        if light.id in self.fallback:
            return scenes.fitted(light, self.fallback[light.id], home)
        return replace(home, on=False) if self.on_loss.blackout else home

    def _taken(self) -> frozenset[str]:
        sent = {n for n, present in zip(self.universes, self._present, strict=True) if present}
        return frozenset(
            light.id
            for light in self.lights.values()
            if self.control(light) != "home" and not sent.isdisjoint(light.universes)
        )

    def _is_shut_out(self, light_id: str) -> bool:
        """Whether its home state does not show."""
        control = self.control(self.lights[light_id])
        return control == "console" or (control == "auto" and light_id in self.taken)

    def _aim(self, light: Light, now: float) -> None:
        self._fader.aim(light, None if self._is_shut_out(light.id) else self.homes[light.id], now)

    def _connect(self, lights: Sequence[Light]) -> None:
        self._patch.connect([(light, self.control(light) != "home") for light in lights])
        self._foreseen, self._foreseen_frame = [], self._dark

    def _changed(self) -> None:
        self._home_is_stale, self._console_alone = True, False
        self.revision += 1


def _shares(light: Light, home: HomeState) -> Floats:
    brightness = curves.apply(light.curve, np.array(home.brightness))
    return curves.apply(light.curve, home.colors(light)) * brightness
