"""Says how much of the disk shows have to leave free."""

import shutil
from pathlib import Path

from dm16x_bridge import installation
from dm16x_bridge.errors import RefusedError

RESERVE_BYTES = 200_000_000  # This much of the disk stays free, or a tenth of a small one.
SUPERVISOR_BYTES = 2 << 30  # With less, Home Assistant's Supervisor refuses backups and updates.
_FULL_BYTES = 1_000_000


def check_room(folder: Path, wanted_bytes: int) -> None:
    """Raises RefusedError if writing this much would leave too little room for everything else."""
    disk = shutil.disk_usage(folder)
    if installation.is_app():
        kept_bytes = SUPERVISOR_BYTES + RESERVE_BYTES
        kept = f"{kept_bytes / 1e9:.1f} GB are kept free for Home Assistant's backups and updates"
    else:
        kept_bytes = min(RESERVE_BYTES, disk.total // 10)
        size = f"{kept_bytes / 1e6:.0f} MB" if kept_bytes >= 2e6 else f"{kept_bytes / 1e3:.0f} kB"
        kept = f"{size} are kept free for scenes and settings"
    if disk.free < min(kept_bytes // 10, _FULL_BYTES):
        raise RefusedError("The disk is full. Delete a show to make room.")
    if disk.free - wanted_bytes < kept_bytes:
        raise RefusedError(
            f"The disk is nearly full, and its last {kept}. Delete a show to make room."
        )
