"""Suggests the settings that would mend data that is not received, or is shown wrongly."""

from dm16x_bridge.config.model import Config
from dm16x_bridge.inputs.merge.source import DDP
from dm16x_bridge.status.ddp_senders import check_ddp_sender
from dm16x_bridge.status.lights import Json
from dm16x_bridge.status.rig_view import RigView
from dm16x_bridge.status.settings import PROTOCOL_NAMES, setting
from dm16x_bridge.status.strips import StripCheck, strip_checks

_MOST_ENTRIES = 32
_USED_BY = {DDP: " Pixel software, such as xLights, WLED and LedFx, sends it."}


def describe_protocols_off(config: Config) -> list[Json]:
    """Lists the protocols that are off. Their ports are closed, so no sender can be named."""
    return [
        {
            "protocol": protocol,
            "text": f"{name} is off.{_USED_BY.get(protocol, '')} "
            f'To receive it, set "{protocol}: true".',
            "setting": setting(protocol, None, True),
        }
        for protocol, name in PROTOCOL_NAMES.items()
        if protocol not in config.inputs
    ]


class Suggestions:
    """Checks every strip and every DDP sender, for the status frame's `unshown`."""

    def __init__(self) -> None:
        self._config: Config | None = None
        self._strips: list[StripCheck] = []

    def describe(self, rig: RigView, now: float) -> list[Json]:
        if rig.config is not self._config:
            self._config = rig.config
            self._strips = strip_checks(rig.config)
        entries = [entry for strip in self._strips if (entry := strip.suggestion(rig))]
        for sender in list(rig.inputs.ddp.senders.values()):
            if not sender.has_gone(now):
                entries += check_ddp_sender(sender, rig, now)
        return entries[:_MOST_ENTRIES]
