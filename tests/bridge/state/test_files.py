"""Whichever call fails, a user's file is old or new, and the answer says which."""

import pytest

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.state.files import replace_users_file
from tests.support.failing_disk import FailingDisk, each_failure

OLD = {"bridge.yaml": b"old", "bridge.yaml.previous": b"older"}


def files_in(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


def write(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)


@pytest.mark.parametrize("lasts", [False, True])
@pytest.mark.parametrize("before", [OLD, {}], ids=["replaced", "new"])
def test_a_refused_save_changes_neither_file_and_any_other_is_made(tmp_path, before, lasts):
    answers = set()
    for folder, disk in each_failure(tmp_path, lasts=lasts):
        write(folder, before)
        try:
            with disk:
                replace_users_file(folder / "bridge.yaml", b"new", b"old")
        except RefusedError:
            answers.add("refused")
            assert files_in(folder, "[!.]*" if lasts else "*") == before, disk.failed
        else:
            answers.add("saved despite a failure" if disk.failed else "saved")
            assert (folder / "bridge.yaml").read_bytes() == b"new", disk.failed
    assert len(answers) == 3
    assert files_in(folder).get("bridge.yaml.previous") == before.get("bridge.yaml")


def test_a_full_disk_is_named_and_leaves_no_trace(tmp_path):
    write(tmp_path, OLD)
    with FailingDisk(tmp_path, full=True), pytest.raises(RefusedError, match="No space left"):
        replace_users_file(tmp_path / "bridge.yaml", b"new", b"old")
    assert files_in(tmp_path) == OLD
