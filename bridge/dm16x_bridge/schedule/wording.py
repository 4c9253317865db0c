"""Says in words what the schedule does next."""

from collections.abc import Mapping
from typing import Any

from dm16x_bridge.config.model import Config
from dm16x_bridge.schedule.timetable import LOOK_AHEAD_S, PARTS, Part, Period, Target, Timetable
from dm16x_bridge.text import quoted

Names = Mapping[tuple[str, str], str]  # By kind and id, such as ("show", "carol").


def next_event(
    timetable: Timetable, after: float, config: Config, names: Names
) -> dict[str, Any] | None:
    """Describes the next moment at which anything really changes, or returns None.

    A rule that takes over with what is playing already is no change.
    """

    def outcome(period: Period[Any] | None, of: Part) -> Any:
        if of == "master":
            return period.value if period else None
        return (period.value,) if period else _outside_all_rules(config)

    before = timetable.at(after)
    selftest_at = timetable.next_selftest(after)
    until = after + LOOK_AHEAD_S if selftest_at is None else selftest_at
    changed_at: dict[Part, float] = {}
    for of in PARTS:
        for moment, period in timetable.changes(after, until, of):
            if outcome(period, of) != outcome(getattr(before, of), of):
                until = changed_at[of] = moment
                break

    wanted = timetable.at(until)
    keys: dict[str, Any] = {}
    sentences = []
    if changed_at.get("programme") == until:
        targets = outcome(wanted.programme, "programme")
        sentences.append(_programme_text(targets, config, names))
        keys |= {target.kind: target.id for target in targets[:1]}
    if changed_at.get("master") == until:
        sentences.append(_master_text(before.master, wanted.master))
        keys |= {"master": wanted.master.value} if wanted.master else {}
    if selftest_at == until:
        sentences.append("runs the self-test")
        keys["selftest"] = True
    if not sentences:
        return None
    text = " and ".join(sentences)
    return {"at": timetable.local(until).isoformat(), "text": text[0].upper() + text[1:], **keys}


def _outside_all_rules(config: Config) -> tuple[Target, ...]:
    if config.start_playlist:
        return (Target("playlist", config.start_playlist),)
    return tuple(Target("show", show_id) for show_id in config.player.on_start)


def _programme_text(targets: tuple[Target, ...], config: Config, names: Names) -> str:
    if not targets:
        return "stops"
    first, *others = targets
    name = config.playlists[first.id].name if first.kind == "playlist" else names.get(first)
    text = f"{'shows' if first.kind == 'scene' else 'plays'} {quoted(name or first.id)}"
    return f"{text} and {len(others)} more" if others else text


def _master_text(before: Period[float] | None, after: Period[float] | None) -> str:
    if after is None:
        return "puts the master back"
    is_lower = after.value < (before.value if before else 1)
    return f"{'dims' if is_lower else 'brightens'} to {after.value * 100:.3g}%"
