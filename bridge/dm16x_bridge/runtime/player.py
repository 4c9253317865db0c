"""Plays a show on the running rig, by the monotonic clock. It runs on the engine's thread."""

import math
from collections import deque
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING

from dm16x_bridge.errors import BridgeError
from dm16x_bridge.lights.mixer import Mixer
from dm16x_bridge.output.pipeline import ChainPipeline
from dm16x_bridge.shows.channel_map import ChannelMap
from dm16x_bridge.shows.show import Channels, Show
from dm16x_bridge.shows.timed_frame import TimedFrame
from dm16x_bridge.state.model import StartedBy, StoredPlayer

if TYPE_CHECKING:
    from dm16x_bridge.shows.feed import Feed

ChannelMaps = Mapping[Channels, ChannelMap]
_RETRY_S = 0.01  # How soon a feed is asked again when the disk has fallen behind.


class Playback:
    """Holds a playlist that is ready to play, and how far it has come."""

    def __init__(self, feed: "Feed", maps: ChannelMaps, started_by: StartedBy) -> None:
        self.feed = feed
        self.maps = maps
        self.started_by: StartedBy = started_by
        self.loop = False
        self.left_out: frozenset[str] = frozenset()  # Lights that commands have taken out.
        self.waiting = deque(feed.next_batch())
        self.current: TimedFrame = self.waiting.popleft()  # The one that shows.
        self.began = 0.0  # The clock's reading at the feed's time 0.
        self.paused_at_s: float | None = None  # In the feed's time.

    @property
    def show(self) -> Show:
        return self.feed.shows[self.current.show_index]

    @property
    def show_ids(self) -> list[str]:
        return [show.id for show in self.feed.shows]

    def position_s(self, now: float) -> float:
        """Returns how far into the present show it is. Any thread may ask."""
        current = self.current
        paused_at_s = self.paused_at_s
        played_s = now - self.began if paused_at_s is None else paused_at_s
        duration_s = self.feed.shows[current.show_index].duration_ms / 1000
        return min(max(played_s - current.show_began_ms / 1000, 0.0), duration_s)


class Player:
    """Gives each frame of a playback to the mixers when it is due."""

    def __init__(self) -> None:
        self.playback: Playback | None = None
        self.standby: Playback | None = None  # The show of `on_loss`, read in advance.
        self.failure: str | None = None  # Why the last playback ended early.
        self.unresumed_loop: StoredPlayer | None = None  # A stored loop that could not be resumed.
        self.due = math.inf
        self.on_standby_used: Callable[[], object] = lambda: None
        self._pipelines: list[ChainPipeline] = []
        self._light_ids: frozenset[str] = frozenset()  # Those that the mixers were last given.
        # The lights that consoles have let go of, and that nobody has set since.
        self._lost_lights: frozenset[str] = frozenset()
        self._levels: Mapping[int, bytes] = {}

    def channels_in_use(self) -> set[Channels]:
        """Returns what a new patch needs maps for. Any thread may ask."""
        playbacks = (self.standby, self.playback)  # In this order, since one becomes the other.
        return {channels for playback in playbacks if playback for channels in playback.maps}

    def entry(self, now: float) -> dict[str, object]:
        """Returns the player's entry of a status frame. Any thread may ask."""
        playback = self.playback
        if playback is None:
            return {"state": "idle"}
        return {
            "state": "playing" if playback.paused_at_s is None else "paused",
            "show": playback.show.id,
            "list": playback.show_ids,
            "index": playback.current.show_index,
            "loop": playback.loop,
            "position_s": round(playback.position_s(now), 2),
            "duration_s": playback.show.duration_ms / 1000,
            "left_out": sorted(playback.left_out),
            "started_by": playback.started_by,
        }

    def stored(self) -> StoredPlayer | None:
        """Returns what should play again after a restart. Any thread may ask."""
        playback = self.playback
        if playback is None:
            return self.unresumed_loop
        if not playback.loop:
            return None
        is_paused = playback.paused_at_s is not None
        return StoredPlayer(
            shows=playback.show_ids,
            started_by=playback.started_by,
            left_out=sorted(playback.left_out),
            paused_at=(playback.current.show_index, round(playback.position_s(0) * 1000))
            if is_paused
            else None,
        )

    def use_maps(self, maps: ChannelMaps, left_out: frozenset[str], now: float) -> None:
        """Takes the maps for a new patch. `prepare_mixer` and `connect` have to follow."""
        if self.playback:
            self.playback.left_out = left_out
        for playback in (self.standby, self.playback):
            if playback:
                playback.maps = {channels: maps[channels] for channels in playback.maps}
        self._update_mixers(now)

    def prepare_mixer(self, mixer: Mixer, now: float) -> None:
        """Gives a new mixer the frame that shows."""
        if self.playback:
            mixer.set_show_levels(self._levels)
            mixer.set_show_lights(self._light_ids, {}, now)

    def connect(self, pipelines: Mapping[str, ChainPipeline]) -> None:
        self._pipelines = list(pipelines.values())
        for pipeline in self._pipelines:
            pipeline.mixer.loss_policy.on_release = self._take_over

    def play(self, playback: Playback, now: float) -> None:
        """Starts a playback in place of the present one, with no frame between them."""
        if self.playback:
            self.playback.feed.close()
        self.playback = playback
        self.failure = None
        self.unresumed_loop = None
        playback.began = now
        self._update_mixers(now)
        self._send_frames(now)
        self.tick(now)

    def continue_with(self, present: Playback, playback: Playback, now: float) -> None:
        """Moves `present` to another place or another file, and keeps all else as it is."""
        if present is not self.playback:  # It ended while the new one was being read.
            playback.feed.close()
            return
        playback.loop = present.loop
        playback.left_out = present.left_out
        playback.paused_at_s = None if present.paused_at_s is None else 0.0
        self.play(playback, now)

    def set_paused(self, paused: bool, now: float) -> None:
        playback = self.playback
        if playback is None:
            return
        if paused and playback.paused_at_s is None:
            playback.paused_at_s = now - playback.began
        elif not paused and playback.paused_at_s is not None:
            playback.began = now - playback.paused_at_s
            playback.paused_at_s = None
        self.tick(now)

    def stop(self, now: float) -> None:
        """Ends the playback. Each light fades to its home state in its usual time."""
        if self.playback:
            self.playback.feed.close()
        self.playback = None
        self.unresumed_loop = None
        self._lost_lights = frozenset()
        self.due = math.inf
        self._update_mixers(now)
        self._send_frames(now)

    def end(self, now: float) -> None:
        """Ends a playback that nobody has stopped. The show of `on_loss` follows, if it waits."""
        is_standby = self.playback is not None and self.playback.started_by == "on_loss"
        if is_standby or not self._play_standby(now):
            self.stop(now)

    def set_standby(self, playback: Playback | None) -> None:
        if self.standby:
            self.standby.feed.close()
        self.standby = playback

    def leave_out(self, fade_s: Mapping[str, float], now: float) -> None:
        """Takes lights out of the show until the next play. `fade_s` has each one's fade."""
        if self._lost_lights:
            self._lost_lights = self._lost_lights.difference(fade_s)
        if self.playback and not self.playback.left_out.issuperset(fade_s):
            self.playback.left_out = self.playback.left_out.union(fade_s)
            self._update_mixers(now, fade_s)

    def tick(self, now: float) -> None:
        """Shows the latest frame that is due, and sets `due` to the time of the next."""
        playback = self.playback
        self.due = math.inf
        if playback is None or playback.paused_at_s is not None:
            return
        before = playback.current
        try:
            has_ended = self._advance(playback, now)
        except BridgeError as failure:
            self.end(now)
            self.failure = f"The show has stopped. {failure}"
            return
        if has_ended:
            self.end(now)
        elif (
            playback.current.frame != before.frame
            or playback.current.show_index != before.show_index
        ):
            self._update_mixers(now)
            self._send_frames(now)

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

    def _take_over(self, light_ids: Collection[str], now: float) -> None:
        """Gives the show of `on_loss` the lights that a console is about to let go of.

        Another show that any light still has goes on. The show of `on_loss` follows when it ends.
        """
        self._lost_lights = self._lost_lights.union(light_ids)
        if self.playback and self.playback.started_by == "on_loss":
            self.playback.left_out = self.playback.left_out.difference(light_ids)
            self._update_mixers(now)
        elif not self._light_ids:
            self._play_standby(now)

    def _play_standby(self, now: float) -> bool:
        """Starts the show of `on_loss`, if there is one and any light is for it."""
        standby = self.standby
        if standby is None or not self._lost_lights:
            return False
        all_lights = [light_id for each in self._pipelines for light_id in each.mixer.lights]
        standby.left_out = frozenset(all_lights) - self._lost_lights
        self.play(standby, now)
        self.standby = None
        self.on_standby_used()
        return True

    def _update_mixers(self, now: float, fade_s: Mapping[str, float] | None = None) -> None:
        """Gives the mixers the present frame, and the lights that are in the show."""
        playback = self.playback
        light_ids: frozenset[str] = frozenset()
        if playback:
            channel_map = playback.maps[playback.show.channels]
            light_ids = channel_map.light_ids
            if playback.left_out:
                light_ids = light_ids - playback.left_out
            self._levels = channel_map.levels(playback.current.frame)
        lights_changed = light_ids is not self._light_ids and light_ids != self._light_ids
        self._light_ids = light_ids
        for pipeline in self._pipelines:
            if lights_changed:
                pipeline.mixer.set_show_lights(light_ids, fade_s or {}, now)
            if playback:
                pipeline.mixer.set_show_levels(self._levels)

    def _send_frames(self, now: float) -> None:
        for pipeline in self._pipelines:
            if pipeline.mixer.is_moving():
                pipeline.send_frame(now)
