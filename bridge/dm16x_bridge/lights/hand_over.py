"""Moves lights between their home state, a show and the consoles, with no jump in between."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dm16x_bridge.lights.console_layer import ConsoleLayer
from dm16x_bridge.lights.control_table import ControlTable
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.home_layer import HomeLayer
from dm16x_bridge.lights.light import Light
from dm16x_bridge.lights.loss_policy import LossPolicy
from dm16x_bridge.lights.scenes import fitted
from dm16x_bridge.lights.show_layer import ShowLayer


class HandOver:
    """Keeps three layers of one chain in line with its ControlTable.

    When a light changes hands, the layer that gets it fades from what the light was showing. A
    console's levels always show at once.
    """

    def __init__(
        self,
        lights: Mapping[str, Light],
        homes: dict[str, HomeState],
        controls: ControlTable,
        loss_policy: LossPolicy,
        home: HomeLayer,
        show: ShowLayer,
        console: ConsoleLayer,
    ) -> None:
        """Shares `homes` with the mixer, since `on_loss` changes home states."""
        self.covers: dict[str, HomeState] = {}  # What the player's scene gives each of its lights.
        self._lights = lights
        self._homes = homes
        self._controls = controls
        self._loss_policy = loss_policy
        self._home = home
        self._show = show
        self._console = console

    def shown_levels(self, now: float) -> Floats:
        """Returns each output's level at this moment, before its curve."""
        levels = np.maximum(self._console.levels(), self._home.levels(now))
        if self._show.light_ids:
            return np.maximum(levels, self._show.shown_levels(now))
        return levels

    def aim_home(self, light: Light, now: float) -> None:
        """Points a light at its cover or home state, or at dark while that is hidden."""
        home = self.covers.get(light.id) or self._homes[light.id]
        self._home.aim(light, None if self._controls.hides_home(light) else home, now)

    def follow_consoles(self, sent: frozenset[int], gone: list[int], now: float) -> None:
        """Gives consoles the lights of the `sent` universes, and takes back the others.

        `gone` lists the universes that have just ended, by their places among the chain's.
        """
        controls = self._controls
        fade_s = self._loss_policy.on_loss.fade_s
        # This comes first, so that the show of `on_loss` is there to fade to.
        self._loss_policy.announce_release(controls.released_by(sent), now)
        shown = self.shown_levels(now)
        self._home.crossfade(self._console.outputs_of(gone), shown, fade_s, now)
        taken_before = controls.taken
        controls.sent = sent
        controls.update()
        for light_id in taken_before ^ controls.taken:
            light = self._lights[light_id]
            is_released = light_id in taken_before
            is_htp = controls.control(light) == "htp"  # Its home state shows all along.
            if is_released and not is_htp:
                home = self._homes[light_id]
                self._homes[light_id] = self._loss_policy.home_after_loss(light, home, now)
            self.aim_home(light, now)
            if is_released or not is_htp:
                self._home.crossfade(light.where, shown, fade_s if is_released else 0.0, now)
        self.follow_show(shown, dict.fromkeys(taken_before, fade_s), now)

    def ignore_consoles(self, ignored: bool, now: float) -> None:
        """Takes every light from the consoles, or gives them back."""
        shown = self.shown_levels(now)
        hidden_before = self._with_hidden_home()
        self._controls.ignores_consoles = ignored
        self._controls.update()
        for light_id in hidden_before ^ self._with_hidden_home():
            light = self._lights[light_id]
            self.aim_home(light, now)
            self._home.crossfade(light.where, shown, light.transition_s if ignored else 0.0, now)
        self.follow_show(shown, {}, now)

    def follow_show(self, shown: Floats, fade_s: Mapping[str, float], now: float) -> None:
        """Moves lights into and out of the show as the control table says, fading from `shown`.

        A light that `fade_s` has no time for enters at once, and leaves in its `transition_s`.
        """
        self._follow_scene(shown, fade_s, now)
        in_show = self._controls.in_show
        levels = self._controls.parts.levels
        for light_id in in_show & self._show.light_ids:
            if self._show.level_of(light_id) != levels.get(light_id, 1.0):
                light = self._lights[light_id]
                seconds = fade_s.get(light_id, light.transition_s)
                self._show.add(light, levels.get(light_id, 1.0), shown, seconds, now)
        for light_id in in_show ^ self._show.light_ids:
            light = self._lights[light_id]
            self.aim_home(light, now)
            if light_id in in_show:
                level = levels.get(light_id, 1.0)
                self._show.add(light, level, shown, fade_s.get(light_id, 0.0), now)
                self._home.crossfade(light.where, shown, 0.0, now)
            else:
                self._show.remove(light)
                is_taken = light_id in self._controls.taken
                seconds = 0.0 if is_taken else fade_s.get(light_id, light.transition_s)
                self._home.crossfade(light.where, shown, seconds, now)

    def _follow_scene(self, shown: Floats, fade_s: Mapping[str, float], now: float) -> None:
        """Puts the covers of the player's scene on its lights, and takes off all others."""
        parts = self._controls.parts
        before = self.covers
        covers = {}
        for light_id in self._controls.covered:
            cover = fitted(self._lights[light_id], parts.covers[light_id], self._homes[light_id])
            brightness = cover.brightness * parts.levels.get(light_id, 1.0)
            covers[light_id] = replace(cover, brightness=brightness)
        self.covers = covers
        for light_id in covers.keys() | before.keys():
            if covers.get(light_id) != before.get(light_id):
                light = self._lights[light_id]
                self.aim_home(light, now)
                is_hidden = self._controls.hides_home(light) or light_id in self._controls.taken
                seconds = 0.0 if is_hidden else fade_s.get(light_id, light.transition_s)
                self._home.crossfade(light.where, shown, seconds, now)

    def _with_hidden_home(self) -> set[str]:
        return {light.id for light in self._lights.values() if self._controls.hides_home(light)}
