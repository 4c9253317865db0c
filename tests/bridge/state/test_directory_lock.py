"""Released bridges lock their directory with filelock, so it is the peer here."""

import pytest
from filelock import FileLock, Timeout

from dm16x_bridge.state.directory_lock import DirectoryLock


def test_a_released_bridge_cannot_take_the_lock_until_it_is_released(tmp_path):
    lock = DirectoryLock(tmp_path)
    released_bridge = FileLock(tmp_path / "lock", blocking=False)
    assert lock.acquire()
    with pytest.raises(Timeout):
        released_bridge.acquire()
    lock.release()
    with released_bridge:
        assert not lock.acquire()
    assert lock.acquire()
    lock.release()


def test_a_link_in_place_of_the_lock_file_is_not_followed(tmp_path):
    (tmp_path / "lock").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(OSError, match="symbolic links"):
        DirectoryLock(tmp_path).acquire()
    assert not (tmp_path / "elsewhere").exists()
