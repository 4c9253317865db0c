"""Restores a backup: all of it, or nothing."""

from collections.abc import Mapping

from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.config.model import Config
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime.backup_address import fit_to_this_machine
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.config_service import ConfigService, Outcome
from dm16x_bridge.runtime.stored_data import StoredData
from dm16x_bridge.state.backup import Backup


async def restore(bridge: Bridge, changes: ConfigService, backup: Backup) -> Outcome:
    file = await bridge.parser.run_on_upload(
        fit_to_this_machine, backup.file.encode(), bridge.rig.file.api, bridge.api
    )

    async def stored_data_for(config: Config) -> StoredData:
        return _Restored(await changes.rewiring_for(config), backup)

    outcome = await changes.restore(file.content, file.tls_paths, stored_data_for)
    return outcome._replace(warnings=[*outcome.warnings, *file.warnings])


class _Restored(StoredData):
    """Takes the scenes, the pictures and the id from a backup."""

    def __init__(self, rewiring: Rewiring, backup: Backup) -> None:
        super().__init__(rewiring)
        self._backup = backup
        self.pictures = backup.pictures
        self.files = {"id": backup.id.encode()}

    def scenes(self, present: Mapping[str, Scene]) -> Mapping[str, Scene]:
        return self._backup.scenes

    async def take_effect(self, bridge: Bridge) -> None:
        await super().take_effect(bridge)
        bridge.next_id = self._backup.id
