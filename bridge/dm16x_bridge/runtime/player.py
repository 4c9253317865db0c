"""Plays the programme, and what interrupts it, by the monotonic clock. It runs on the engine.

The programme stands until someone replaces or stops it. An interruption plays once over it, while
the programme's clock stands still. Both cover the lights' home states, and never change them.

| State | Has | Ends |
| --- | --- | --- |
| idle | Nothing | At a play |
| waiting | A programme none of whose items can be read | Once one can |
| playing, paused | The programme | At a stop or, if it does not loop, at its end |
| interrupted | An interruption, over any of the above | At its end, with a return to that |
"""

import math
from collections.abc import Callable, Collection, Mapping
from enum import Enum

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.home import HomeState
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.lights.parts import NO_PARTS, Parts
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.runtime.playback import ChannelMaps, Playback, Programme
from dm16x_bridge.shows.show import Channels
from dm16x_bridge.state.model import LastPlayed, StoredPlayer

_RETRY_S = 0.01  # How soon a feed is asked again when the disk has fallen behind.


class PlayerState(Enum):
    IDLE = "idle"
    WAITING = "waiting"
    PLAYING = "playing"
    PAUSED = "paused"
    INTERRUPTED = "interrupted"


class Player:
    """Gives each frame of a playback to the mixers when it is due."""

    def __init__(self) -> None:
        self.programme: Playback | None = None
        self.waiting: Programme | None = None  # In place of `programme`.
        self.interruption: Playback | None = None
        self.standby: Playback | None = None  # The loop of `on_loss`, read in advance.
        self.show_levels: Mapping[str, float] = {}  # Of the lights that are dimmed in a show.
        self.last_played = LastPlayed()
        self.failure: str | None = None  # Why the last playback ended early, or has not begun.
        self.has_run_out = False  # The last programme ended with nobody stopping it.
        self.due = math.inf
        self.on_change: Callable[[], object] = lambda: None  # For what it does by itself.
        self._pipelines: list[ChainPipeline] = []
        self._scenes: Mapping[str, Scene] = {}
        self._parts = NO_PARTS  # What the mixers were last given.
        # The lights that consoles have let go of, and that nobody has set since.
        self._lost_lights: frozenset[str] = frozenset()
        self._levels: Mapping[int, bytes] = {}
        self._levels_below: Mapping[int, bytes] = {}  # Of the programme's lights that stand still.

    @property
    def state(self) -> PlayerState:
        if self.interruption:
            return PlayerState.INTERRUPTED
        if programme := self.programme:
            return PlayerState.PAUSED if programme.is_paused else PlayerState.PLAYING
        return PlayerState.WAITING if self.waiting else PlayerState.IDLE

    @property
    def playback(self) -> Playback | None:
        """Returns the playback that shows."""
        return self.interruption or self.programme

    @property
    def left_out(self) -> frozenset[str]:
        """Returns the lights that commands have taken out of the programme."""
        programme = self.programme or self.waiting
        return programme.left_out if programme else frozenset()

    def playbacks(self) -> list[Playback]:
        """Returns all that play or are ready to. Any thread may ask."""
        # The standby comes first, since it may become the programme meanwhile.
        return [each for each in (self.standby, self.programme, self.interruption) if each]

    def channels_in_use(self) -> set[Channels]:
        """Returns what a new patch needs maps for. Any thread may ask."""
        return {channels for playback in self.playbacks() for channels in playback.maps}

    def scenes_in_use(self) -> set[str]:
        """Returns the ids of the scenes that it may come to show. Any thread may ask."""
        return {scene_id for playback in self.playbacks() for scene_id in playback.feed.scene_ids}

    def entry(self, now: float) -> dict[str, object]:
        """Returns the player's entry of a status frame. Any thread may ask."""
        programme = self.programme
        below: dict[str, object] = programme.entry(now) if programme else {"state": "idle"}
        if interruption := self.interruption:
            return interruption.entry(now) | {"programme": below}
        return below

    def stored(self) -> StoredPlayer | None:
        """Returns what should play again after a restart. Any thread may ask."""
        if programme := self.programme:
            return programme.as_programme().stored() if programme.loop else None
        waiting = self.waiting
        return waiting.stored() if waiting else None

    def use_maps(
        self,
        maps: ChannelMaps,
        left_out: frozenset[str],
        show_levels: Mapping[str, float],
        now: float,
    ) -> None:
        """Takes what it needs for a new patch. `prepare_mixer` and `connect` have to follow."""
        for playback in self.playbacks():
            playback.maps = {channels: maps[channels] for channels in playback.maps}
        self._set_left_out(left_out)
        self.show_levels = show_levels
        self._give_parts(now)

    def prepare_mixer(self, mixer: Mixer, now: float) -> None:
        """Gives a new mixer the frame that shows."""
        if self._parts.in_show:
            mixer.set_show_levels(self._levels)
        if self._parts is not NO_PARTS:
            mixer.set_parts(self._parts, dict.fromkeys(self._parts.covers, 0.0), now)

    def connect(self, pipelines: Mapping[str, ChainPipeline]) -> None:
        self._pipelines = list(pipelines.values())
        for pipeline in self._pipelines:
            pipeline.mixer.loss_policy.on_release = self._take_over

    def set_scenes(self, scenes: Mapping[str, Scene], now: float) -> None:
        """Takes the stored scenes. One that is showing changes to what is stored now."""
        if scenes is not self._scenes:
            self._scenes = scenes
            self._give_parts(now)

    def play(self, playback: Playback, now: float) -> None:
        """Starts a playback in place of all that plays, with no frame between them."""
        self._set_interruption(None)
        self.set_programme(playback, now)

    def set_programme(self, playback: Playback | None, now: float) -> None:
        """Replaces the programme. An interruption plays on over the new one."""
        if self.programme:
            self.programme.feed.close()
        self.programme = playback
        self.waiting = None
        self.failure = None
        self.has_run_out = False
        self._show(now)

    def wait_for(self, programme: Programme, failure: str, now: float) -> None:
        """Keeps a programme that cannot play now, so that it is neither lost nor forgotten."""
        self.set_programme(None, now)
        self.waiting = programme
        self.failure = failure

    def interrupt(self, playback: Playback, now: float) -> None:
        """Plays something once, after which the programme goes on where it was."""
        self._set_interruption(playback)
        self._show(now)

    def continue_with(self, present: Playback, playback: Playback, now: float) -> None:
        """Moves `present` to another place or another file, and keeps all else as it is."""
        playback.loop = present.loop
        playback.left_out = present.left_out
        playback.is_paused = present.is_paused
        if present is self.interruption:
            self.interrupt(playback, now)
        elif present is self.programme:
            self.set_programme(playback, now)
        else:  # It ended while the new one was being read.
            playback.feed.close()

    def set_paused(self, paused: bool, now: float) -> None:
        if playback := self.playback:
            playback.is_paused = paused
            self._show(now)

    def stop(self, now: float) -> None:
        """Ends all that plays. Each light fades to its home state in its usual time."""
        self._lost_lights = frozenset()
        self._set_interruption(None)
        self.set_programme(None, now)

    def end(self, playback: Playback, now: float) -> None:
        """Ends a playback that nobody has stopped. What is below it, or `on_loss`, follows."""
        if playback is self.interruption:
            self._set_interruption(None)
            if self.programme or not self._play_standby(now):
                self._show(now)
        elif playback is self.programme:
            is_followed = playback.started_by != "on_loss" and self._play_standby(now)
            if not is_followed:
                self._lost_lights = frozenset()
                self.set_programme(None, now)
                self.has_run_out = True
                self.on_change()

    def set_standby(self, playback: Playback | None) -> None:
        if self.standby:
            self.standby.feed.close()
        self.standby = playback

    def leave_out(self, fade_s: Mapping[str, float], now: float) -> None:
        """Takes lights out until the next play or `give_back`. `fade_s` has their fades."""
        if self._lost_lights:
            self._lost_lights = self._lost_lights.difference(fade_s)
        if fade_s and self.state is not PlayerState.IDLE:
            self._set_left_out(self.left_out.union(fade_s))
            if self.interruption:
                self.interruption.left_out = self.interruption.left_out.union(fade_s)
            self._give_parts(now, fade_s)

    def give_back(self, fade_s: Mapping[str, float], now: float) -> None:
        """Returns lights to what is playing. `fade_s` has each one's fade."""
        self._set_left_out(self.left_out.difference(fade_s))
        if self.interruption:
            self.interruption.left_out = self.interruption.left_out.difference(fade_s)
        self._give_parts(now, fade_s)

    def dim(self, levels: Mapping[str, float], fade_s: Mapping[str, float], now: float) -> None:
        """Sets how bright lights are in whatever plays, now and later."""
        merged = {**self.show_levels, **levels}
        self.show_levels = {light_id: level for light_id, level in merged.items() if level < 1}
        self._give_parts(now, fade_s)

    def forget_commands(self, now: float) -> None:
        """Gives all lights back to what plays, undimmed, and ends a paused interruption."""
        self._lost_lights = frozenset()
        if self.interruption and self.interruption.is_paused:
            self._set_interruption(None)
        if self.interruption:
            self.interruption.left_out = frozenset()
        self._set_left_out(frozenset())
        self.show_levels = {}
        self._show(now)

    def tick(self, now: float) -> None:
        """Shows the latest frame that is due, and sets `due` to the time of the next."""
        playback = self.playback
        self.due = math.inf
        if playback is None or playback.is_paused:
            return
        before = playback.current
        try:
            has_ended = self._advance(playback, now)
        except BridgeError as failure:
            self.fail(playback, f"The show has stopped. {failure}", now)
            return
        if has_ended:
            self.end(playback, now)
        elif playback.current.item_index != before.item_index:
            self._give_parts(now)
            self._send_frames(now)
        elif playback.current.frame != before.frame:
            self._give_levels()
            self._send_frames(now)

    def fail(self, playback: Playback, failure: str, now: float) -> None:
        """Ends a playback that cannot be read. A loop waits until it can."""
        if playback is self.programme and playback.loop:
            self.wait_for(playback.as_programme(), failure, now)
            self.on_change()
        else:
            self.end(playback, now)
            self.failure = failure

    def _advance(self, playback: Playback, now: float) -> bool:
        """Moves to the latest frame that is due. Returns whether the playlist has ended."""
        waiting = playback.waiting
        while True:
            if not waiting:
                waiting.extend(playback.feed.next_batch())
            if not waiting:
                self.due = now + _RETRY_S
                return False
            self.due = playback.began + waiting[0].at_ms / 1000
            if self.due > now:
                return False
            if waiting[0].lap != playback.current.lap and not playback.loop:
                return True
            playback.current = waiting.popleft()

    def _set_interruption(self, playback: Playback | None) -> None:
        if self.interruption:
            self.interruption.feed.close()
        self.interruption = playback

    def _set_left_out(self, left_out: frozenset[str]) -> None:
        if self.programme:
            self.programme.left_out = left_out
        elif self.waiting:
            self.waiting = self.waiting._replace(left_out=left_out)

    def _take_over(self, light_ids: Collection[str], now: float) -> None:
        """Gives the loop of `on_loss` the lights that a console is about to let go of.

        Another programme that any light still has goes on. `on_loss` follows when it ends.
        """
        self._lost_lights = self._lost_lights.union(light_ids)
        if self.programme and self.programme.started_by == "on_loss":
            self.programme.left_out = self.programme.left_out.difference(light_ids)
            self._give_parts(now)
        elif not (self._parts.in_show or self._parts.covers):
            self._play_standby(now)

    def _play_standby(self, now: float) -> bool:
        """Starts the loop of `on_loss`, if any light is for it and no programme is waiting."""
        standby = self.standby
        if standby is None or self.waiting or not self._lost_lights:
            return False
        all_lights = [light_id for each in self._pipelines for light_id in each.mixer.lights]
        standby.left_out = frozenset(all_lights) - self._lost_lights
        self.set_programme(standby, now)
        self.standby = None
        self.on_change()
        return True

    def _show(self, now: float) -> None:
        """Brings the clocks and the lights in line with the player's state."""
        for playback in (self.programme, self.interruption):
            if playback:
                playback.run_clock(playback is self.playback and not playback.is_paused, now)
        self._give_parts(now)
        self._send_frames(now)
        self.tick(now)

    def _give_parts(self, now: float, fade_s: Mapping[str, float] | None = None) -> None:
        """Tells the mixers which lights a show has, and which a scene covers."""
        in_show: frozenset[str] = frozenset()
        covers: dict[str, HomeState] = {}
        scene_fade_s: dict[str, float] = {}
        self._levels_below = {}
        for playback in (self.interruption, self.programme):  # From the top down.
            if playback is None:
                continue
            taken = in_show.union(covers, playback.left_out)
            if channel_map := playback.channel_map:
                light_ids = channel_map.light_ids - taken if taken else channel_map.light_ids
                in_show = in_show | light_ids if in_show else light_ids
                if light_ids and playback is not self.playback:
                    self._levels_below = channel_map.levels(playback.current.frame)
            elif scene := self._scenes.get(playback.item.scene or ""):
                shown = {key: home for key, home in scene.lights.items() if key not in taken}
                covers |= shown
                scene_fade_s |= dict.fromkeys(shown, playback.item.fade_s)
        parts = Parts(in_show, covers, self.show_levels)
        if parts != self._parts:
            self._parts = parts
            for pipeline in self._pipelines:
                pipeline.mixer.set_parts(parts, {**scene_fade_s, **(fade_s or {})}, now)
        self._give_levels()

    def _give_levels(self) -> None:
        playback = self.playback
        channel_map = playback.channel_map if playback else None
        if playback and channel_map:
            self._levels = channel_map.levels(playback.current.frame)
            if self._levels_below:
                self._levels = channel_map.laid_over(self._levels, self._levels_below)
        elif self._levels_below:
            self._levels = self._levels_below
        else:
            return
        for pipeline in self._pipelines:
            pipeline.mixer.set_show_levels(self._levels)

    def _send_frames(self, now: float) -> None:
        for pipeline in self._pipelines:
            if pipeline.mixer.is_moving():
                pipeline.send_frame(now)
