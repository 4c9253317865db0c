"""Makes the frames of one chain from a stack of layers.

From the bottom up, the layers are the home state, a show, messages, a test pattern, the consoles,
blackout, flashes and the master. A ControlTable says who has each light. The layers of the home
state, the show and the consoles are each dark for the lights that they do not have, and a
HandOver fades a light from one to another.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.frames import WORD, Frame
from dm16x_bridge.lights.artwork import Artwork
from dm16x_bridge.lights.blackout_layer import BlackoutLayer
from dm16x_bridge.lights.console_layer import ConsoleLayer
from dm16x_bridge.lights.control_table import ControlTable
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.flash_layer import Flash, FlashLayer
from dm16x_bridge.lights.hand_over import HandOver
from dm16x_bridge.lights.home import Change, HomeState
from dm16x_bridge.lights.home_layer import HomeLayer
from dm16x_bridge.lights.layer import Layer
from dm16x_bridge.lights.light import Light, OnLoss
from dm16x_bridge.lights.loss_policy import LossPolicy
from dm16x_bridge.lights.master_layer import MasterFade, MasterLayer
from dm16x_bridge.lights.message_layer import MessageLayer
from dm16x_bridge.lights.messages import Message
from dm16x_bridge.lights.output_curves import OutputCurves
from dm16x_bridge.lights.parts import Parts
from dm16x_bridge.lights.pattern_layer import Pattern, PatternLayer
from dm16x_bridge.lights.show_layer import ShowLayer
from dm16x_bridge.lights.snapshot import shares_of
from dm16x_bridge.protocols.fields import UniverseLevels

_IDENTIFY_SHARE = 0.5 - 1e-9  # Just under half, so that it rounds down.


class Mixer:
    """Stacks the layers of one chain, and passes each change on to the layer that it is for."""

    def __init__(
        self,
        lights: Sequence[Light],
        homes: Mapping[str, HomeState],
        outputs: int,
        top: int,
        on_loss: OnLoss,
        sent: Collection[int],
    ) -> None:
        """Compiles the chain's patch, which takes too long for the thread that makes frames.

        `top` is the PWM word of an output at full. `sent` holds the universes that consoles have.
        """
        self.lights = {light.id: light for light in lights}
        self.homes = {light.id: homes[light.id] for light in lights}
        self.universes = sorted({number for light in lights for number in light.universes})
        self.outputs = outputs
        self.top = top
        self.controls = ControlTable(self.lights, self.homes, sent)
        self.loss_policy = LossPolicy(on_loss)
        self._is_sent = [number in sent for number in self.universes]
        self._changes = 0
        self._needs_frame = True
        self._output_curves = OutputCurves(lights, outputs, top)
        self._dark: Frame = bytes(WORD.itemsize * outputs)

        self._home = HomeLayer(outputs, top, self._output_curves)
        make_renderer = partial(
            ConsoleLayer, lights, self.universes, top, self._output_curves, self._dark
        )
        self.console = make_renderer()
        addressed = sum(light.dmx is not None for light in lights)
        self.show = ShowLayer(
            make_renderer, len(self.universes), addressed, self._output_curves, self._dark
        )
        self.messages = MessageLayer(self.homes, top, self._output_curves, self.controls)
        self._pattern = PatternLayer(self.lights, outputs, self._output_curves, self.controls)
        self.blackout = BlackoutLayer(self._dark)
        self.flashes = FlashLayer(outputs)
        self._master = MasterLayer(outputs, self._output_curves, self._dark)
        self._all_layers: list[Layer] = [
            self._home,
            self.show,
            self.messages,
            self._pattern,
            self.console,
            self.blackout,
            self.flashes,
            self._master,
        ]
        self._layers: list[Layer] = [self._home, self.console]  # Others join when first used.
        self._hand_over = HandOver(
            self.lights,
            self.homes,
            self.controls,
            self.loss_policy,
            self._home,
            self.show,
            self.console,
        )

        for light in lights:
            self._hand_over.aim_home(light, 0.0)
        self._connect([light for light in lights if not self.controls.follows_consoles(light)])

    @property
    def revision(self) -> int:
        """Returns a number that rises with every change, other than of the consoles' levels."""
        return self._changes + self.flashes.flashes_ended + self.messages.messages_ended

    def frame(self, now: float) -> Frame:
        frame = self._dark
        is_moving = False
        for layer in self._layers:
            frame = layer.apply(frame, now)
            is_moving = is_moving or layer.is_moving()
        self._needs_frame = is_moving
        return frame

    def is_moving(self) -> bool:
        """Returns whether the next frame may differ from the last, with no further input."""
        return self._needs_frame

    def set_console_levels(self, levels: UniverseLevels, now: float) -> None:
        """Takes the levels of the chain's universes, with None for one that nobody sends."""
        changes_hands = False
        for index, slots in enumerate(levels):
            if (slots is not None) != self._is_sent[index]:
                changes_hands = True
        if changes_hands:
            self._note_sent([slots is not None for slots in levels], now)
        self.console.show(levels, now, at_once=changes_hands)
        self._needs_frame = True

    def set_show_levels(self, levels: Mapping[int, bytes]) -> None:
        """Takes a show's levels, by universe."""
        self.show.set_levels([levels.get(number) for number in self.universes])
        if self.show.light_ids:
            self._needs_frame = True

    @property
    def covers(self) -> Mapping[str, HomeState]:
        """Returns the states that the player's scene shows in place of home states."""
        return self._hand_over.covers

    def set_parts(self, parts: Parts, fade_s: Mapping[str, float], now: float) -> None:
        """Says which lights the player would have. `fade_s` has fade times for some that change."""
        shown = self._hand_over.shown_levels(now)
        self.controls.parts = parts
        self.controls.update()
        self._hand_over.follow_show(shown, fade_s, now)
        if parts.in_show:
            self._use(self.show)
        self._note_change()

    def fade_to(self, changes: Mapping[str, Change], now: float) -> None:
        """Gives lights new home states, and fades each from what it shows now."""
        before = {light_id: self.homes[light_id] for light_id in changes}
        homes = {light_id: change.home for light_id, change in changes.items()}
        with_new_control = self._with_new_control(homes)
        start = self._home.position(now)
        shown = self._hand_over.shown_levels(now) if with_new_control else None
        self.set_homes(homes, now)
        if shown is not None:
            self.set_console_levels(self.console.universe_levels, now)
        for light_id, change in changes.items():
            light = self.lights[light_id]
            if shown is not None and light_id in with_new_control:
                self._home.crossfade(light.where, shown, change.seconds, now)
            elif light_id not in self.covers:
                self._home.fade(light, before[light_id], change, start, now)
        if shown is not None:
            fade_s = {light_id: change.seconds for light_id, change in changes.items()}
            self._hand_over.follow_show(shown, fade_s, now)

    def set_homes(self, homes: Mapping[str, HomeState], now: float) -> None:
        """Gives lights new home states. Fades that are running go on, towards the new states."""
        with_new_control = self._with_new_control(homes)
        self.homes.update(homes)
        if with_new_control:
            self.controls.update()
            self._connect([self.lights[light_id] for light_id in with_new_control])
        for light_id in homes:
            self._hand_over.aim_home(self.lights[light_id], now)
        self._note_change()

    def ignore_consoles(self, ignored: bool, now: float) -> None:
        """Treats every light as if it had `control: home`, or ends that."""
        if ignored == self.controls.ignores_consoles:
            return
        self._hand_over.ignore_consoles(ignored, now)
        self._connect(list(self.lights.values()))
        self._note_change()
        self.set_console_levels(self.console.universe_levels, now)

    def black_out(self, on: bool) -> None:
        if on != self.blackout.is_on:
            self.blackout.is_on = on
            self._use(self.blackout)

    def set_master(self, fade: MasterFade) -> None:
        self._master.follow(fade)
        if self._master.is_moving():
            self._use(self._master)

    def flash(self, light_id: str, until: float, state: HomeState | None = None) -> None:
        """Blinks a light in the colour of `state`. With None, all its outputs blink at half."""
        light = self.lights[light_id]
        shares = shares_of(light, state) if state else np.full(len(light.outputs), _IDENTIFY_SHARE)
        self.flashes.start(light, Flash(until, self._output_curves.words(shares, light.where)))
        self._use(self.flashes)

    def use_artwork(self, artwork: Artwork, now: float) -> None:
        """Takes the palettes and pictures that home states refer to."""
        self._home.use_artwork(artwork)
        self.messages.artwork = artwork
        for light_id, home in {**self.homes, **self.covers}.items():
            if home.palette or home.picture:
                self._hand_over.aim_home(self.lights[light_id], now)
                self._note_change()

    def add_message(self, light_id: str, message: Message, now: float) -> None:
        self.messages.add(self.lights[light_id], message, now)
        self._use(self.messages)

    def end_messages(self, light_id: str) -> None:
        self.messages.clear(light_id)
        self._note_change()

    def show_pattern(self, pattern: Pattern | None) -> None:
        """Covers the home states with a test pattern or, with None, uncovers them."""
        if pattern is not None or self._pattern.is_moving():
            self._pattern.show(pattern)
            self._use(self._pattern)

    def slot_levels(self) -> Floats:
        """Returns the level that a console or the show gives each output. Any thread may ask."""
        levels = self.console.levels()
        return np.maximum(levels, self.show.levels()) if self.show.light_ids else levels

    def outputs_shared_with(self, old: "Mixer") -> NDArray[np.intp]:
        """Returns the outputs of the lights that have not moved, and that no console has."""
        shared = np.zeros(self.outputs, bool)
        for light in self.lights.values():
            before = old.lights.get(light.id)
            if before and before.outputs == light.outputs and light.id not in self.controls.taken:
                shared[light.where] = True
        return np.flatnonzero(shared)

    def carry_over(self, old: "Mixer", shared: NDArray[np.intp]) -> None:
        """Goes on with an earlier mixer's flashes and messages, and its fades on `shared`."""
        self._home.resume(old._home, shared)
        self.messages.resume(old.messages, self.lights)
        if self.messages.is_moving():
            self._use(self.messages)
        self.loss_policy.keeps_home_until = old.loss_policy.keeps_home_until
        for light_id, flash in old.flashes.lights.items():
            light = self.lights.get(light_id)
            if light and len(light.outputs) == len(flash.words) and old.top == self.top:
                self.flashes.start(light, flash)
                self._use(self.flashes)
            elif light:
                self.flash(light_id, flash.until)

    def _use(self, layer: Layer) -> None:
        """Notes that a layer has changed, and puts it into the stack if it is not there yet."""
        if layer not in self._layers:
            self._layers = [
                each for each in self._all_layers if each is layer or each in self._layers
            ]
        self._note_change()

    def _note_sent(self, is_sent: list[bool], now: float) -> None:
        """Takes the news that consoles have begun or ended some of the chain's universes."""
        gone = [
            index for index, was_sent in enumerate(self._is_sent) if was_sent and not is_sent[index]
        ]
        self._is_sent = is_sent
        self._hand_over.follow_consoles(frozenset(compress(self.universes, is_sent)), gone, now)
        self._note_change()

    def _with_new_control(self, homes: Mapping[str, HomeState]) -> set[str]:
        """Returns the lights whose `control` these home states would change."""
        return {
            light_id
            for light_id, home in homes.items()
            if home.control != self.homes[light_id].control
        }

    def _connect(self, lights: Sequence[Light]) -> None:
        self.console.connect([(light, self.controls.follows_consoles(light)) for light in lights])

    def _note_change(self) -> None:
        self._changes += 1
        self._needs_frame = True
