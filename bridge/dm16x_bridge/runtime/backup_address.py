"""Keeps a backup's API address from being restored on a machine where it could not work."""

from typing import NamedTuple

from dm16x_bridge.config import document, edit, schema
from dm16x_bridge.config.load import parse_config
from dm16x_bridge.config.problems import Place, Problem
from dm16x_bridge.runtime import api_listener


class FileToRestore(NamedTuple):
    """Holds a backup's configuration file, made fit for this machine."""

    content: bytes
    tls_paths: tuple[str, ...] = ()  # Those that hold a certificate and its key, or are in use.
    warnings: tuple[Problem, ...] = ()


def fit_to_this_machine(content: bytes, present: schema.Api, in_use: schema.Api) -> FileToRestore:
    """Checks a backup's file. Where its API address cannot work here, the present one stays.

    `present` is the address in the running file, and `in_use` is where the API listens.
    """
    wanted = parse_config(content, "the backup's configuration").api
    fitted = wanted
    messages = {}
    for key in api_listener.differences(wanted, present):
        if obstacle := api_listener.obstacles(fitted, in_use).get(key):
            fitted = fitted.model_copy(update={key: getattr(present, key)})
            messages[key] = _why_kept(key, obstacle, wanted, present)
    tls_paths = (fitted.tls.certificate, fitted.tls.key) if fitted.tls else ()
    if not messages:
        return FileToRestore(content, tls_paths)
    values = edit.read_tree(content)
    api = values.get("api") or {}
    assert isinstance(api, dict)
    new_api = api | fitted.model_dump(include=set(messages))
    _, report = document.read(content, "")
    warnings = [Problem(Place(report, ("api", key)).line, text) for key, text in messages.items()]
    new_content = edit.rewritten(content, values | {"api": new_api})
    return FileToRestore(new_content, tls_paths, tuple(warnings))


def _why_kept(key: str, obstacle: str, wanted: schema.Api, present: schema.Api) -> str:
    """Returns the warning that one key of the backup's API address was not restored."""
    if key == "tls" and wanted.tls:
        outcome = "serves plain HTTP, without TLS"
        if present.tls:
            outcome = "keeps its present certificate"
        return (
            "A backup holds no certificate, and this machine has no usable "
            f"{wanted.tls.certificate} with {wanted.tls.key}. So the bridge {outcome}. "
            "Copy those two files, and restore the backup again."
        )
    cause = obstacle.partition("\n")[0]
    return f'The backup\'s "api.{key}" was not restored, and stays {getattr(present, key)}. {cause}'
