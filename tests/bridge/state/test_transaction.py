"""Whichever step a full disk or a kill hits, the files are all old or all new."""

import errno
import itertools
import os
from contextlib import suppress

import pytest

from dm16x_bridge.errors import RefusedError
from dm16x_bridge.state.transaction import Transaction, recover

OLD = {"etc/bridge.yaml": b"old", "state/scenes.json": b"old", "state/id": b"old"}
NEW_STATE = {"scenes.json": b"new", "scenes.json.previous": b"old", "id": b"new"}
NEW = {"etc/bridge.yaml": b"new", "etc/bridge.yaml.previous": b"old"} | {
    f"state/{name}": content for name, content in NEW_STATE.items()
}


class Killed(BaseException):
    pass


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def start(folder):
    for name, content in OLD.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return Transaction(folder / "etc/bridge.yaml", folder / "state")


def fail_from(patch, step, failure, lasts):
    """Makes the disk fail at one step, or from that step on. Returns the steps that were tried."""
    tried = []

    def failing(call):
        def wrapped(*arguments, **options):
            tried.append(call)
            if len(tried) == step or (lasts and len(tried) > step):
                raise failure
            return call(*arguments, **options)

        return wrapped

    for name in ("open", "replace", "unlink"):
        patch.setattr(os, name, failing(getattr(os, name)))
    patch.setattr(os, "fsync", failing(lambda _: None))
    return tried


@pytest.mark.parametrize(
    ("failure", "lasts"),
    [(Killed(), True), *((OSError(errno.ENOSPC, "No space"), lasts) for lasts in (False, True))],
)
def test_no_step_splits_a_restore_and_the_answer_is_true(tmp_path, monkeypatch, failure, lasts):
    outcomes = []
    for step in itertools.count(1):
        folder = tmp_path / str(step)
        transaction = start(folder)
        promised = [OLD, NEW]
        with monkeypatch.context() as patch, suppress(Killed):
            tried = fail_from(patch, step, failure, lasts)
            try:
                transaction.prepare(b"new", NEW_STATE)
                transaction.commit()
                promised = [NEW]
            except RefusedError:
                promised = [OLD]
            transaction.close()
        config_at_start = (folder / "etc/bridge.yaml").read_bytes()  # It is read before `recover`.
        recover(folder / "state")
        found = {name: content for name, content in files_in(folder).items() if "/." not in name}
        assert found in promised and found["etc/bridge.yaml"] == config_at_start, step
        outcomes.append(found == NEW)
        if len(tried) < step:
            break
    assert outcomes == sorted(outcomes) and 5 < sum(outcomes) < len(outcomes) - 5
    assert files_in(folder) == NEW


def test_an_edit_by_hand_in_the_meantime_is_not_overwritten(tmp_path):
    transaction = start(tmp_path)
    transaction.prepare(b"new", NEW_STATE)
    (tmp_path / "etc/bridge.yaml").write_bytes(b"edited")
    with pytest.raises(RefusedError, match="edited meanwhile"):
        transaction.commit()
    transaction.close()
    assert files_in(tmp_path) == OLD | {"etc/bridge.yaml": b"edited"}
