"""Makes the fields of a status frame that describe the bridge, and not a chain or a light."""

import math
import secrets
import time
from typing import TYPE_CHECKING

from dm16x_bridge.config.references import purposes_by_id
from dm16x_bridge.frames import COMPILED
from dm16x_bridge.inputs.sockets import opening
from dm16x_bridge.realtime.governor import GOVERNOR
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.shows import describe_playlists, with_uses
from dm16x_bridge.version import FEATURES

if TYPE_CHECKING:
    from dm16x_bridge.runtime.bridge import Bridge

_MAX_EVENTS = 50
_MAX_WARNINGS = 20
_OVERFLOW_WARNING_S = 30  # How long lost packets are listed as a problem.


class BridgeStatusFields:
    """Collects a bridge's problems, dropped packets, scenes, shows and latest events."""

    def __init__(self, bridge: "Bridge") -> None:
        self._bridge = bridge
        self._run_id = secrets.token_hex(4)  # By this, a client sees that the bridge has restarted.
        self._overflows = 0
        self._overflowed_at = -math.inf

    def collect(self) -> Json:
        bridge = self._bridge
        api = bridge.api
        dropped = self._dropped_packets()
        self._note_overflows(dropped["buffer_full"])
        events = list(bridge.fault_log.events)[-_MAX_EVENTS:]
        schedule = bridge.schedule.entry()
        return bridge.info() | {
            "problems": self._problems(),
            "needs_restart": bridge.needs_restart(),
            "start_failed": bridge.runs_a_substitute,
            "listening": {"host": api.host, "port": api.port, "tls": bool(api.tls)},
            "setting_up": bridge.setting_up,
            "run": self._run_id,
            "features": list(FEATURES),
            "scenes": with_uses(bridge.scenes.entries(), purposes_by_id(bridge.rig.file, "scene")),
            "shows": bridge.shows.entries(),
            "player": bridge.rig.player.entry(time.monotonic()),
            "last_played": bridge.rig.player.last_played.model_dump(exclude_none=True),
            "playlists": describe_playlists(bridge.rig.file),
            "damaged_shows": {
                key: text for key, text in bridge.shows.store.unreadable().items() if key
            },
            **({"schedule": schedule} if schedule else {}),
            "recorder": bridge.recorder.entry(),
            **bridge.artwork.status_fields(),
            "warnings": bridge.start_review
            + [warning.message for warning in bridge.rig.file.warnings[:_MAX_WARNINGS]],
            "dropped": dropped,
            "compiled": COMPILED,
            "real_time": GOVERNOR.frames_are_real_time,
            "events": [event.model_dump(exclude_none=True) for event in events],
        }

    def _dropped_packets(self) -> dict[str, int]:
        """Returns how many packets were dropped, by cause."""
        inputs = self._bridge.rig.inputs
        overflows = self._bridge.engine.network.overflows()
        dropped = {"malformed": 0, **inputs.table.dropped, "buffer_full": overflows}
        if inputs.table.unpatched.overflowed:
            dropped["unpatched_not_listed"] = inputs.table.unpatched.overflowed
        return dropped

    def _note_overflows(self, overflows: int) -> None:
        if overflows > self._overflows:
            self._overflows = overflows
            self._overflowed_at = time.monotonic()

    def _problems(self) -> list[str]:
        bridge = self._bridge
        problems = list(bridge.state_directory.problems.values())
        problems += bridge.engine.network.problems
        problems += bridge.artwork.problems + bridge.shows.problems + bridge.triggers.problems
        if bridge.recorder.problem:
            problems.append(bridge.recorder.problem)
        if time.monotonic() - self._overflowed_at < _OVERFLOW_WARNING_S:
            problems.append(opening.OVERFLOWING)
        return problems + bridge.list_problems() + bridge.scenes.problems
