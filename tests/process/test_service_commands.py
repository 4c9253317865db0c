"""The commands on a machine that has the service, with and without its rights."""

import json
import os

import pytest

from tests.support.process import BAR, cli

# In a user namespace of its own, a command has no more rights to a file than its mode gives.
WITHOUT_SUDO = ["unshare", "--map-user=1000"]


@pytest.fixture
def service(tmp_path):
    """The folders of an installed service. `run` gives a command a machine that has them."""

    class Service:
        state = tmp_path / "lib" / "dm16x-bridge"
        file = tmp_path / "etc" / "bridge.yaml"
        unit = tmp_path / "units" / "system" / "dm16x-bridge.service"

        def run(self, *arguments, prefix=()):
            mounts = 'mount --bind "$0/lib" /var/lib && mount --bind "$0/units" /etc/systemd'
            machine = ["unshare", "--mount", "sh", "-c", f'{mounts} && exec "$@"', tmp_path]
            return cli(*arguments, prefix=[*machine, *prefix], cwd=tmp_path)

    for folder in (Service.state, Service.file.parent, Service.unit.parent):
        folder.mkdir(parents=True)
    Service.file.write_text(json.dumps({"chains": [BAR]}))
    Service.unit.write_text(cli("systemd", Service.file, "--user", "nobody").stdout)
    (Service.state / "token").write_text("the-token-of-the-service\n")
    return Service()


@pytest.mark.parametrize("has_unit", [True, False])
@pytest.mark.parametrize("arguments", ["token", "token --new", "status", "overrides", "doctor"])
def test_a_closed_state_is_not_taken_for_a_missing_one(service, tmp_path, arguments, has_unit):
    if not has_unit:
        service.unit.unlink()
    service.state.chmod(0)
    result = service.run(*arguments.split(), prefix=WITHOUT_SUDO)
    assert (result.returncode, result.stdout) == (1, "") and "Put sudo before" in result.stderr
    assert not (tmp_path / "user-state").exists()


def test_the_service_comes_before_what_the_user_once_ran_by_hand(service, tmp_path):
    assert len(cli("token", "--state-dir", tmp_path / "user-state/dm16x-bridge").stdout) > 30
    assert service.run("token").stdout == "the-token-of-the-service\n"


def test_commands_find_the_services_file_unless_another_is_meant(service, tmp_path):
    for arguments in (["check"], ["check", "bridge.yaml"]):
        result = service.run(*arguments)
        assert (result.returncode, result.stderr) == (0, f"Using {service.file}.\n")
    for arguments in (["check", "other.yaml"], ["run", "bridge.yaml"]):
        assert "No such file" in service.run(*arguments).stderr
    (tmp_path / "bridge.yaml").write_text(json.dumps({"chains": [BAR | {"id": "mine"}]}))
    assert "mine" in service.run("check").stdout


def test_before_set_up_commands_say_how_to_get_a_file(service):
    service.file.unlink()
    result = service.run("check")
    assert result.returncode == 2 and "Set a chain up on the page" in result.stderr


def test_a_token_that_no_bridge_has_yet_is_said_to_be_new(tmp_path):
    first = cli("token", "--state-dir", tmp_path)
    second = cli("token", "--state-dir", tmp_path)
    assert "this one is new" in first.stderr
    assert (second.stdout, second.stderr) == (first.stdout, "")


@pytest.mark.real_time  # Only the real root can become another account.
def test_doctor_under_sudo_has_the_rights_of_the_service(service):
    service.file.write_text(json.dumps({"chains": [BAR], "api": {"port": 80}}))
    service.file.chmod(0o600)
    os.chown(service.state, 65534, 65534)
    result = service.run("doctor", "--json")
    checks = {check["subject"]: check for check in json.loads(result.stdout)["checks"]}
    failed = [subject for subject, check in checks.items() if check["result"] == "failed"]
    assert (result.returncode, failed) == (1, ["File", "Port 80 (api)"])
    assert '"nobody"' in checks["Account"]["detail"]
