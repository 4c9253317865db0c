"""Finds a running bridge, and talks to its API."""

import http.client
import json
import ssl
import urllib.error
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any
from urllib.parse import quote

import click

from dm16x_bridge.cli.common import PATH, find_store, state_option
from dm16x_bridge.config import schema
from dm16x_bridge.config.load import load_config
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.network.interfaces import is_wildcard
from dm16x_bridge.state.store import Store
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import either, printable, quoted


class Client:
    def __init__(self, url: str | None, token: str | None, file: Path | None, store: Store) -> None:
        self.store, self.is_remote = store, url is not None
        self.api = load_config(file).api if file else schema.Api()
        if file is None and (last_run := store.owner()[1]):
            with suppress(BridgeError):  # It may have been edited since the bridge read it.
                self.api = load_config(last_run).api
        host = "127.0.0.1" if is_wildcard(self.api.host) else self.api.host
        scheme, host = "https" if self.api.tls else "http", f"[{host}]" if ":" in host else host
        own = f"{scheme}://{host}:{self.api.port}"
        self.url = (url if url and "://" in url else f"http://{url}" if url else own).rstrip("/")
        self.token = token or self.api.token or store.stored_token()
        self._pinned = self.api.tls.certificate if self.api.tls and not url else None

    def ask(self, method: str, *path: str, body: Json | None = None, timeout: float = 10) -> Json:
        url = "/".join([self.url, "api/v1", *(quote(part, safe="") for part in path)])
        headers = {
            "Authorization": f"Bearer {self.token or ''}",
            "Content-Type": "application/json",
        }
        data = None if body is None else json.dumps(body).encode()
        try:
            request = urllib.request.Request(url, data, headers, method=method)
            with self._opener().open(request, timeout=timeout) as response:
                return dict(json.load(response))
        except urllib.error.HTTPError as refusal:
            raise BridgeError(self._explain(refusal)) from None
        except (OSError, ValueError, TypeError, http.client.HTTPException) as error:
            raise BridgeError(
                f"No bridge answers at {self.url}: {getattr(error, 'reason', error)}.\n"
                'Start one with "dm16x-bridge run", or name it with --url or --state-dir.'
            ) from None

    def _opener(self) -> urllib.request.OpenerDirector:
        context = ssl.create_default_context(cafile=self._pinned)
        if self._pinned:  # It is this machine's own certificate, whatever name is on it.
            context.check_hostname = False
            context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
        return urllib.request.build_opener(*handlers)

    def _explain(self, refusal: urllib.error.HTTPError) -> str:
        if refusal.code == 401:
            return f"{self.url} refused the token.\nGive it with --token, or name --state-dir."
        with suppress(ValueError, KeyError, TypeError):
            return "\n".join(map(printable, json.load(refusal)["error"].split("\n")))
        return f"{self.url} answered {refusal.code}. Is it a bridge?"


def named(entries: Json, word: str) -> str:
    """The id of the light or scene that has this id or, in any letter case, this name."""
    found = [own for own, entry in entries.items() if entry["name"].casefold() == word.casefold()]
    if word in entries or not found:
        return word
    if len(found) > 1:
        raise BridgeError(f"Several are called {quoted(word)}. Use {either(map(quoted, found))}.")
    return found[0]


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options that name a bridge. With none, it is the one that runs on this machine."""

    @click.option("--url", envvar="DM16X_URL", help="The bridge's address, as http://HOST:8163.")
    @click.option("--token", envvar="DM16X_TOKEN", help="Its token. Also read from DM16X_TOKEN.")
    @click.option("--file", type=PATH, help="Its configuration file, for the port and token.")
    @state_option
    @wraps(command)
    def connected(
        url: str | None, token: str | None, file: Path | None, state_dir: Path | None, **rest: Any
    ) -> None:
        command(Client(url, token, file, find_store(state_dir)), **rest)

    return connected
