"""Carries out the schedule.

The schedule says what should be on now, so nothing here waits for an event. The service remembers
which period it last put into effect, and acts whenever the clock shows another. That catches up
after a power cut, a jump of the clock or a changed file alike, and leaves a person's command alone
until then.
"""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from dm16x_bridge.config.playlists import Playlist, PlaylistItem
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.runtime.playback import list_of_shows
from dm16x_bridge.runtime.player_service import PlayerService
from dm16x_bridge.runtime.rig import Rig
from dm16x_bridge.runtime.scene_service import OnEngine
from dm16x_bridge.state.model import State, StoredPlayer, StoredSchedule
from dm16x_bridge.state.saver import StateSaver
from dm16x_bridge.status.lights import Json

if TYPE_CHECKING:
    from dm16x_bridge.schedule.timetable import Period, Timetable, Wanted
    from dm16x_bridge.schedule.wording import Names

FADE_S = 2.0  # Of the master, and into a rule's scene.
_LOOK_S = 5.0  # How often it looks at the clock, which may jump.
_SCENE_S = 3600.0  # A rule's scene is a list of one item, which loops.
_SELFTEST_LATE_S = 300.0  # After this, a missed self-test could flash the lights by day.
# A stored loop that stands for whatever plays by itself.
_BY_ITSELF = StoredPlayer(shows=[], started_by="schedule")
_LOG = logging.getLogger(__name__)


class _Changed(NamedTuple):
    """Says for which of its two parts the schedule has entered another period."""

    programme: bool
    master: bool
    stored: StoredSchedule  # To be stored once the lights follow it, and no sooner.


class ScheduleService:
    """Keeps the programme and the master at what the rules ask for, and runs their self-tests."""

    def __init__(
        self,
        rig: Rig,
        player: PlayerService,
        saver: StateSaver,
        on_engine: OnEngine,
        find_names: Callable[[], "Names"],
        run_selftests: Callable[[], Awaitable[None]],
    ) -> None:
        self._rig = rig
        self._player = player
        self._saver = saver
        self._on_engine = on_engine
        self._find_names = find_names
        self._run_selftests = run_selftests
        self._lock = asyncio.Lock()
        self._has_rules = asyncio.Event()
        self._file = rig.file  # The one that the timetable is from. A save changes the rig's first.
        self._timetable: Timetable | None = None
        self._wanted: Wanted | None = None  # None while there are no rules, or they are off.
        self._next: Json | None = None
        self._looked_at = math.inf  # What was worked out then holds until `_look_again_at`.
        self._look_again_at = -math.inf
        self._selftest_at: float | None = None
        self._tested_at = -math.inf
        self._selftests: asyncio.Future[None] | None = None

    def entry(self) -> Json | None:
        """Returns the schedule's entry of a status frame, or None if the file has no rules."""
        if self._timetable is None:
            return None
        from dm16x_bridge.runtime.machine_clock import is_set

        wanted = self._wanted
        master = self._rig.lights.master.target
        has_other_master = wanted and wanted.master and wanted.master.value != master
        entry = {
            "enabled": self._saver.schedule.enabled,
            "clock_is_set": is_set(),
            "time_zone": self._timetable.zone.key,
            "held": bool(wanted and (has_other_master or not self._player.follows_schedule)),
            "now": wanted.as_json() if wanted else {},
        }
        return entry | {"next": self._next} if self._next else entry

    def resume_at_start(self, state: State) -> None:
        """Starts the loop and the master that should run. Call it before the engine starts."""
        changed = self._take(state)
        self._resume_lights(state, changed, time.monotonic())
        self._player.resume_at_start(_BY_ITSELF if changed.programme else state.loop)

    async def resume(self, state: State) -> None:
        """Goes on from a backup's state, as a start would."""
        async with self._lock:
            changed = self._take(state)
            await self._on_engine(partial(self._resume_lights, state, changed))
            await self._player.resume(_BY_ITSELF if changed.programme else state.loop)

    async def follow_file(self) -> None:
        """Catches up with changed rules."""
        async with self._lock:
            if self._timetable or self._rig.file.schedule:
                self._read_rules()
                await self._catch_up(by_the_clock=False)

    async def switch(self, enabled: bool) -> None:
        """Turns the schedule on or off. While it is off, no rule holds."""
        async with self._lock:
            self._check_has_rules()
            self._saver.schedule = self._saver.schedule.model_copy(update={"enabled": enabled})
            await self._catch_up(by_the_clock=False)
            await self._on_engine(lambda _: None)  # It counts as a command.

    async def end_holds(self) -> None:
        """Ends people's commands now, as the schedule's next change would."""
        async with self._lock:
            self._check_has_rules()
            await self._catch_up(by_the_clock=True)
            await self._player.return_to_schedule()
            await self._on_engine(self._follow_master)

    async def run(self) -> None:
        """Looks at the clock for as long as the file has rules. Never returns."""
        while await self._has_rules.wait():
            await self.look_at_clock()
            due = min(self._look_again_at, self._selftest_at or math.inf)
            await asyncio.sleep(min(max(due - time.time(), 0.05), _LOOK_S))

    async def look_at_clock(self) -> None:
        async with self._lock:
            now = time.time()
            due = self._selftest_at
            if due and due <= now:
                if now < due + _SELFTEST_LATE_S and due != self._tested_at:
                    self._tested_at = due
                    self._selftests = asyncio.ensure_future(self._run_selftests())
                self._look_again_at = now
            if not self._looked_at <= now < self._look_again_at:
                await self._catch_up(by_the_clock=True)

    def _check_has_rules(self) -> None:
        if self._timetable is None:
            raise RefusedError('The file has no "schedule". Add a rule first.')

    def _read_rules(self) -> None:
        self._timetable = None
        self._has_rules.clear()
        self._file = self._rig.file
        if self._file.schedule:
            from dm16x_bridge.schedule.timetable import Timetable  # Few rigs need its libraries.

            self._timetable = Timetable(self._file)
            self._has_rules.set()

    def _take(self, state: State) -> _Changed:
        """Takes on a stored state, and returns what the schedule has changed since."""
        self._saver.schedule = state.programme.schedule
        self._rig.player.last_played = state.programme.last_played
        self._read_rules()
        changed = self._look(by_the_clock=True)
        self._saver.schedule = changed.stored
        return changed

    def _resume_lights(self, state: State, changed: _Changed, now: float) -> None:
        own = 1.0 if state.master is None else state.master
        rule = self._wanted.master if self._wanted else None
        level = own
        if rule:
            held = None if changed.master else state.programme.master
            level = rule.value if held is None else held
        lights = self._rig.lights
        lights.master_below = own if rule else None
        if level != lights.master.target:
            lights.fade_master(level, 0.0, now)
        if changed.programme:
            self._rig.player.forget_commands(now)

    async def _catch_up(self, *, by_the_clock: bool) -> None:
        changed = await asyncio.to_thread(self._look, by_the_clock)
        # Rules that are removed or turned off take only their own programme with them.
        stored = self._rig.player.stored()
        is_a_persons = stored is not None and stored.started_by != "schedule"
        if changed.programme and (by_the_clock or self._player.scheduled or not is_a_persons):
            _LOG.info("The schedule now asks for %s", changed.stored.programme or "nothing")
            await self._player.return_to_schedule()
        if changed.master:
            await self._on_engine(self._follow_master)
        self._saver.schedule = changed.stored

    def _follow_master(self, now: float) -> None:
        lights = self._rig.lights
        own = lights.master.target if lights.master_below is None else lights.master_below
        rule = self._wanted.master if self._wanted else None
        lights.master_below = own if rule else None
        lights.fade_master(rule.value if rule else own, FADE_S, now)

    def _look(self, by_the_clock: bool) -> _Changed:
        """Works out what holds now, and compares it with the periods that are in effect."""
        now = time.time()
        before = self._saver.schedule
        timetable = self._timetable if before.enabled else None
        wanted = timetable.at(now) if timetable else None
        programme_ends = timetable.next_change(now, "programme") if timetable else None
        master_ends = timetable.next_change(now, "master") if timetable else None
        stored = StoredSchedule(
            enabled=before.enabled,
            programme=_name_of(wanted.programme if wanted else None),
            programme_ends=programme_ends,
            master=_name_of(wanted.master if wanted else None),
        )
        self._wanted = wanted
        self._player.scheduled = self._playlist_of(wanted)
        self._selftest_at = timetable.next_selftest(now) if timetable else None
        self._looked_at = now
        self._look_again_at = min(filter(None, [programme_ends, master_ends, now + 3600]))
        self._next = None
        if timetable:
            from dm16x_bridge.schedule.wording import next_event

            self._next = next_event(timetable, now, self._file, self._find_names())
        # Two nights with no rule look alike, so the end of the one that was stored counts too.
        has_ended = by_the_clock and timetable and now >= (before.programme_ends or math.inf)
        return _Changed(
            bool(has_ended) or stored.programme != before.programme,
            stored.master != before.master,
            stored,
        )

    def _playlist_of(self, wanted: "Wanted | None") -> Playlist | None:
        if not (wanted and wanted.programme):
            return None
        kind, target_id = wanted.programme.value
        if kind == "playlist":
            return self._file.playlists[target_id]
        if kind == "show":
            return list_of_shows([target_id])
        return Playlist("", "", False, (PlaylistItem(None, target_id, _SCENE_S, FADE_S),))


def _name_of(period: "Period[Any] | None") -> str | None:
    """Returns words that tell one run of a rule from any other."""
    if period is None:
        return None
    value = " ".join(period.value) if isinstance(period.value, tuple) else period.value
    return f"{value} since {time.strftime('%Y-%m-%d %H:%M UTC', time.gmtime(period.began))}"
