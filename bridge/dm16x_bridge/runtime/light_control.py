"""Carries out what users ask of the lights: commands, scenes, messages, blackout and so on."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from dm16x_bridge.errors import BridgeError, RefusedError
from dm16x_bridge.inputs.merge.inputs import Inputs
from dm16x_bridge.lights.artwork import NO_ARTWORK, Artwork
from dm16x_bridge.lights.home import Change, Command, HomeState, apply_command, change_for
from dm16x_bridge.lights.master_layer import MasterFade
from dm16x_bridge.lights.messages import Message, check_message
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.lights.pattern_layer import Pattern
from dm16x_bridge.lights.pixel_history import PixelHistory
from dm16x_bridge.lights.scenes import Scene, fitted
from dm16x_bridge.lights.snapshot import snapshot
from dm16x_bridge.output.pipeline import ChainPipeline, FadeClock
from dm16x_bridge.runtime.player import Player
from dm16x_bridge.text import quoted

_HOLD_SLACK_S = 1.0  # The end of a hold is noticed a little after it is due.


class _FlashRequest(NamedTuple):
    """Holds a flash that waits until all the commands of its request have been checked."""

    light_id: str
    seconds: float
    state: HomeState | None  # The colour to blink in. None identifies the light.


def _sets_light(command: Command) -> bool:
    """Returns whether a command says what its light should show, unlike a flash or a new speed."""
    return (command.turns_on or command.turns_off) and not command.flash


class LightControl:
    """Passes each request to the mixers of the lights that it names, and sends out their frames.

    It also holds what applies to all chains, so that a new mixer can be brought in line.
    """

    def __init__(self, inputs: Inputs, homes: Mapping[str, HomeState], player: Player) -> None:
        self.blacked_out = False
        self.master = MasterFade()
        self.master_below: float | None = None  # Its level while the schedule has set another.
        self.scenes: Mapping[str, Scene] = {}
        self.ignores_consoles = False
        self.test_pattern: Pattern | None = None
        self.artwork = NO_ARTWORK
        self.pixel_history = PixelHistory()
        self.fade_clock = FadeClock()
        self._inputs = inputs
        self._player = player
        self._homes = dict(homes)  # Also of lights that have left the file, in case they return.
        self._pipelines: dict[str, ChainPipeline] = {}
        self._mixers_by_light: dict[str, Mixer] = {}
        self._test_pattern_ends = math.inf

    def prepare_mixer(self, chain_id: str, mixer: Mixer) -> None:
        """Tells a new mixer of all that is in force for every chain, such as the blackout."""
        mixer.use_artwork(self.artwork, 0.0)
        mixer.black_out(self.blacked_out)
        mixer.set_master(self.master)
        mixer.ignore_consoles(self.ignores_consoles, 0.0)
        mixer.show_pattern(self._test_pattern_of(chain_id))

    def connect(
        self, pipelines: dict[str, ChainPipeline], homes: dict[str, HomeState], now: float
    ) -> None:
        """Takes new pipelines. It keeps `homes`, for the lights that they no longer have."""
        self._homes = homes
        self._pipelines = pipelines
        self._mixers_by_light = {
            light_id: mixer for mixer in self._mixers() for light_id in mixer.lights
        }
        self._give_loss_scene()
        self.fade_clock.step_at = now

    def homes(self) -> dict[str, HomeState]:
        """Returns the home state of every light that is known. Any thread may call it."""
        homes = dict(self._homes)
        for mixer in self._mixers():
            homes.update(mixer.homes)
        return homes

    def snapshot(self, light_ids: Collection[str]) -> dict[str, HomeState]:
        """Returns what lights show, as home states for a scene. Any thread may call it."""
        states: dict[str, HomeState] = {}
        for mixer in self._mixers():
            levels = mixer.slot_levels()
            for light in mixer.lights.values():
                if light.id in light_ids:
                    home = mixer.covers.get(light.id) or mixer.homes[light.id]
                    hides_home = mixer.controls.hides_home(light)
                    states[light.id] = snapshot(
                        light, home, levels[light.where], hides_home=hides_home
                    )
        return states

    def command(self, commands: Mapping[str, Command], now: float) -> None:
        """Carries out commands in one frame of each chain. If one is refused, none is done."""
        changes: dict[str, Change] = {}
        flashes: list[_FlashRequest] = []
        for light_id, given in commands.items():
            mixer = self._mixer_of(light_id)
            light = mixer.lights[light_id]
            home, command = self.pixel_history.resolve(light, mixer.homes[light_id], given)
            changes[light_id] = change_for(light, home, command)
            ends_flash = command.turns_off and self.is_flashing(light_id)
            if command.identify is not None:
                flashes.append(_FlashRequest(light_id, command.identify, None))
            elif command.flash is not None or ends_flash:
                flash_state = apply_command(light, home, replace(command, on=True))
                flashes.append(_FlashRequest(light_id, command.flash or 0.0, flash_state))
        for flash in flashes:
            self._mixer_of(flash.light_id).flash(flash.light_id, now + flash.seconds, flash.state)
        set_lights = [light_id for light_id, given in commands.items() if _sets_light(given)]
        for light_id in set_lights:
            self._keep_home_after_hold(light_id, now)
        for light_id, given in commands.items():
            if given.turns_off:
                self._mixer_of(light_id).end_messages(light_id)
        self._place_in_show(commands, changes, now)
        leaving_show = [light_id for light_id in set_lights if not commands[light_id].in_show]
        self._fade_to(changes, leaving_show, now)

    def assign_homes(self, homes: Mapping[str, HomeState], now: float) -> None:
        """Sets home states with no fade. A light that is not running starts with the one given."""
        self._homes.update(homes)
        running = homes.keys() & self._mixers_by_light.keys()
        self._fade_to({light_id: Change(homes[light_id], 0.0) for light_id in running}, (), now)

    def recall(
        self, scene: Scene, seconds: float | None, now: float, waiting: Collection[str] = ()
    ) -> None:
        """Fades to a scene. Levels that are only held, after their console has gone, give way.

        The universes of lights that are `waiting` for their part of the scene stay held until then.
        """
        running = [light_id for light_id in scene.lights if light_id in self._mixers_by_light]
        lights = [self._mixer_of(light_id).lights[light_id] for light_id in running]
        self.end_holds(running, now, self._mixers_by_light.keys() & waiting)
        changes = {}
        for light in lights:
            home = fitted(light, scene.lights[light.id], self._mixer_of(light.id).homes[light.id])
            changes[light.id] = Change(home, light.transition_s if seconds is None else seconds)
        self._fade_to(changes, running, now)

    def end_holds(self, light_ids: Iterable[str], now: float, spared: Iterable[str] = ()) -> None:
        """Lets go of the levels that these lights' universes hold from a console that has gone."""
        numbers = self._universes_of(light_ids) - self._universes_of(spared)
        universes = [self._inputs.universes[number] for number in numbers]
        released = [universe for universe in universes if universe.end_hold()]
        self._inputs.table.redeliver(released, now)

    def set_scenes(self, scenes: Mapping[str, Scene], now: float) -> None:
        """Takes the stored scenes, since `on_loss` or a playlist may name one of them."""
        self.scenes = scenes
        self._give_loss_scene()
        self._player.set_scenes(scenes, now)
        self.fade_clock.step_at = now

    def use_artwork(self, artwork: Artwork, now: float) -> None:
        """Takes the palettes and pictures that home states refer to."""
        self.artwork = artwork
        for mixer in self._mixers():
            mixer.use_artwork(artwork, now)
        self.step(now)

    def add_message(self, light_id: str, message: Message, now: float) -> int:
        """Scrolls a message in its turn, and returns how many are ahead of it."""
        mixer = self._mixer_of(light_id)
        light = mixer.lights[light_id]
        check_message(light, message)
        if mixer.controls.shows_only_consoles(light):
            raise RefusedError(
                f"A console has light {quoted(light_id)}, so the message would not be seen."
            )
        ahead = len(mixer.messages.messages_of(light_id))
        mixer.add_message(light_id, message, now)
        self.step(now)
        return ahead

    def end_messages(self, light_id: str, now: float) -> None:
        self._mixer_of(light_id).end_messages(light_id)
        self.step(now)

    def ignore_consoles(self, ignored: bool, now: float) -> None:
        self.ignores_consoles = ignored
        for mixer in self._mixers():
            mixer.ignore_consoles(ignored, now)
        self.step(now)

    def black_out(self, on: bool, now: float) -> None:
        self.blacked_out = on
        for mixer in self._mixers():
            mixer.black_out(on)
        self.step(now)

    def fade_master(self, level: float, seconds: float, now: float) -> None:
        self.master = MasterFade(level, self.master.level(now), seconds, now + seconds)
        for mixer in self._mixers():
            mixer.set_master(self.master)
        self.step(now)

    def flash(self, light_ids: Iterable[str], until: float, now: float) -> None:
        """Blinks lights so that they can be found. A time in the past ends that."""
        for light_id in light_ids:
            self._mixer_of(light_id).flash(light_id, until)
        self.step(now)

    def is_flashing(self, light_id: str) -> bool:
        return light_id in self._mixer_of(light_id).flashes.lights

    def show_pattern(self, pattern: Pattern | None, until: float, now: float) -> None:
        """Shows a test pattern in place of the one before. None ends it."""
        self._set_test_pattern(pattern)
        self._test_pattern_ends = until
        self.step(now)

    def prolong_pattern(self, pattern_id: str, until: float) -> bool:
        """Moves the end of a test pattern. Returns False if that pattern no longer shows."""
        if self.test_pattern is None or self.test_pattern.id != pattern_id:
            return False
        self._test_pattern_ends = until
        return True

    def step(self, now: float) -> None:
        """Sends a frame to each chain whose lights are changing, and sets the time of the next."""
        if self.test_pattern is not None:
            has_chain = any(map(self.test_pattern.shows_on, self._pipelines))
            if now >= self._test_pattern_ends or not has_chain:
                self._set_test_pattern(None)
        self.fade_clock.step_at = math.inf
        for pipeline in self._pipelines.values():
            if pipeline.mixer.is_moving():
                pipeline.bus.submit(pipeline.mixer.frame(now))
                self.fade_clock.keep_stepping(now)

    def _fade_to(
        self, changes: Mapping[str, Change], leaving_show: Collection[str], now: float
    ) -> None:
        by_mixer: dict[Mixer, dict[str, Change]] = {}
        for light_id, change in changes.items():
            mixer = self._mixer_of(light_id)
            by_mixer.setdefault(mixer, {})[light_id] = change
            pixels_before = mixer.homes[light_id].pixels
            if pixels_before and pixels_before is not change.home.pixels:
                self.pixel_history.remember(light_id, pixels_before)
        for mixer, mixer_changes in by_mixer.items():
            mixer.fade_to(mixer_changes, now)
        fade_s = {
            light_id: changes[light_id].seconds
            for light_id in leaving_show
            if self._may_show_home(light_id) or not changes[light_id].home.on
        }
        self._player.leave_out(fade_s, now)
        self.step(now)

    def _give_loss_scene(self) -> None:
        for mixer in self._mixers():
            scene = self.scenes.get(mixer.loss_policy.on_loss.scene or "")
            mixer.loss_policy.scene = scene.lights if scene else {}

    def _place_in_show(
        self, commands: Mapping[str, Command], changes: Mapping[str, Change], now: float
    ) -> None:
        """Carries out `show_level` and `in_show`."""
        levels = {}
        moving: dict[bool, dict[str, float]] = {True: {}, False: {}}
        for light_id, command in commands.items():
            if command.show_level is not None:
                levels[light_id] = command.show_level
            if command.in_show is not None:
                moving[command.in_show][light_id] = changes[light_id].seconds
        if levels:
            self._player.dim(levels, {key: changes[key].seconds for key in levels}, now)
        if moving[True]:
            self._player.give_back(moving[True], now)
        self._player.leave_out(moving[False], now)

    def _universes_of(self, light_ids: Iterable[str]) -> set[int]:
        lights = [self._mixer_of(light_id).lights[light_id] for light_id in light_ids]
        return {number for light in lights for number in light.universes}

    def _may_show_home(self, light_id: str) -> bool:
        mixer = self._mixer_of(light_id)
        return mixer.controls.control(mixer.lights[light_id]) != "console"

    def _keep_home_after_hold(self, light_id: str, now: float) -> None:
        """Lets a command that comes after the console has gone win over `on_loss`."""
        mixer = self._mixer_of(light_id)
        if light_id not in mixer.controls.taken:
            return
        hold_left_s = 0.0
        for number in mixer.lights[light_id].universes:
            universe = self._inputs.universes[number]
            if universe.merge.winners:
                return
            hold_left_s = max(hold_left_s, universe.hold_left_s(now) or 0.0)
        mixer.loss_policy.keeps_home_until[light_id] = now + hold_left_s + _HOLD_SLACK_S

    def _set_test_pattern(self, pattern: Pattern | None) -> None:
        self.test_pattern = pattern
        for chain_id, pipeline in self._pipelines.items():
            pipeline.mixer.show_pattern(self._test_pattern_of(chain_id))

    def _test_pattern_of(self, chain_id: str) -> Pattern | None:
        pattern = self.test_pattern
        return pattern if pattern is not None and pattern.shows_on(chain_id) else None

    def _mixers(self) -> list[Mixer]:
        return [pipeline.mixer for pipeline in self._pipelines.values()]

    def _mixer_of(self, light_id: str) -> Mixer:
        mixer = self._mixers_by_light.get(light_id)
        if mixer is None:
            raise BridgeError(f"There is no light {quoted(light_id)}.")
        return mixer
