"""Finds a running bridge, and talks to its API."""

import http.client
import io
import json
import os
import secrets
import shutil
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial, wraps
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote, urlencode

import click

from dm16x_bridge import names
from dm16x_bridge.cli.common import PATH, state_option
from dm16x_bridge.cli.local_bridge import find_file, find_store, is_the_services, require_access
from dm16x_bridge.config import schema
from dm16x_bridge.config.load import is_missing, load_config
from dm16x_bridge.config.problems import ConfigError
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.inputs.sockets.interfaces import is_here, is_wildcard, scan
from dm16x_bridge.runtime import last_good
from dm16x_bridge.runtime.api_listener import LOOPBACK
from dm16x_bridge.runtime.page_link import page_link
from dm16x_bridge.state import identity, ownership
from dm16x_bridge.state.directory import StateDirectory
from dm16x_bridge.status.lights import Json
from dm16x_bridge.text import printable

_BYTES = {"Content-Type": "application/octet-stream"}
_SMALLEST_PIECE = 1 << 15
_LARGEST_PIECE = 1 << 20
_PIECE_S = 30
_GIVE_UP_S = 120  # The bridge waits this long for an upload that pauses.
_PROXY_FAILURES = (502, 503, 504)


class NoAnswerError(BridgeError):
    """Says that a request did not reach the bridge, or that its answer was lost."""


class Client:
    """Talks to the bridge at `url` or, with no URL, to the one that uses `store`."""

    def __init__(
        self, url: str | None, token: str | None, file: Path | None, store: StateDirectory
    ) -> None:
        self.store = store
        self.is_remote = url is not None
        self._features: list[str] | None = None
        in_file = load_config(file).api if file else _api_in_its_file(store)
        self.api = _address_in_use(store, file) or in_file
        # A running bridge keeps its token until it has applied the edited file.
        files_token = self.api.token if "token" in self.api.model_fields_set else in_file.token
        self.token_is_in_file = files_token is not None
        self.token = token or files_token or identity.stored_token(store)
        self._pinned_certificate = self.api.tls.certificate if self.api.tls and not url else None
        if url:
            self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        else:
            host = LOOPBACK if is_wildcard(self.api.host) else None
            self.url = page_link(self.api, host=host).rstrip("/")

    def ask(
        self,
        method: str,
        *path: str,
        body: Json | None = None,
        query: dict[str, str] | None = None,
        timeout: float = 10,
    ) -> Json:
        """Sends a request to a route under /api/v1, and returns the answer. Raises BridgeError."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"}
        with self._request(method, path, data, headers, timeout, query) as answer:
            return dict(json.load(answer))

    def has(self, feature: str) -> bool:
        """Returns whether the bridge, which may be an older one, offers this."""
        if self._features is None:
            self._features = self.ask("GET", "status").get("features", [])
        return feature in self._features

    def require(self, feature: str, purpose: str) -> None:
        """Raises BridgeError if the bridge lacks a feature. `purpose` follows "too old"."""
        if not self.has(feature):
            raise BridgeError(f"This bridge is too old {purpose}. Upgrade it.")

    def find(self, kind: str, text: str, entries: Json) -> str:
        """Returns the id of the light, scene or show among `entries` that has this id or name.

        Text that matches none is returned as it is, for the bridge to refuse.
        """
        if text in entries:
            return text
        if self.has("names"):
            found = self.ask("GET", "ids", query={"kind": kind, "name": text})["ids"]
        else:
            found = names.all_named(text, {key: entry["name"] for key, entry in entries.items()})
        return names.only_one(text, found) or text

    def upload(
        self,
        method: str,
        *path: str,
        content: bytes | IO[bytes],
        query: dict[str, str],
        timeout: float = 60,
    ) -> Json:
        """Sends a file without reading all of it into memory, and returns the route's answer.

        It goes in pieces. Only an older bridge gets it in one request, and has `timeout` to answer.
        """
        file = io.BytesIO(content) if isinstance(content, bytes) else content
        size = file.seek(0, os.SEEK_END)
        if self.has("pieces"):
            return self._upload_in_pieces(method, path, query, file, size)
        file.seek(0)
        headers = _BYTES | {"Content-Length": str(size)}
        with self._request(method, path, file, headers, timeout, query) as answer:
            return dict(json.load(answer))

    def download(self, *path: str, target: Path) -> None:
        """Saves an answer as a new file. If it breaks off, no file is left."""
        with self._request("GET", path, None, {}, 60) as answer:
            try:
                with ExitStack() as undo:
                    with target.open("xb") as file:
                        undo.callback(target.unlink)
                        shutil.copyfileobj(answer, file)
                    if answer.length:
                        raise http.client.IncompleteRead(b"")
                    undo.pop_all()
            except http.client.IncompleteRead:
                raise BridgeError(f"Cannot save {target}: the download broke off.") from None
            except OSError as error:
                raise BridgeError(f"Cannot save {target}: {error.strerror or error}.") from None

    def _upload_in_pieces(
        self, method: str, path: tuple[str, ...], query: dict[str, str], file: IO[bytes], size: int
    ) -> Json:
        key = secrets.token_hex(16)
        own_path = ("uploads", key)
        headers = {"Upload-Key": key, "Upload-Length": str(size)}
        request = partial(self._request, method, path, b"", headers, _PIECE_S, query)
        received = None
        piece_bytes = _LARGEST_PIECE
        answered_at = time.monotonic()
        try:
            while True:
                if received == size:
                    request = partial(self._request, "GET", own_path, None, {}, _PIECE_S)
                elif received is not None:
                    file.seek(received)
                    if not (piece := file.read(min(piece_bytes, size - received))):
                        raise BridgeError("The file became shorter while it was being sent.")
                    at = {"offset": str(received)}
                    request = partial(self._request, "PUT", own_path, piece, _BYTES, _PIECE_S, at)
                try:
                    with request() as response:
                        answer = dict(json.load(response))
                except NoAnswerError:
                    if (silent_s := time.monotonic() - answered_at) > _GIVE_UP_S:
                        raise
                    piece_bytes = max(piece_bytes // 4, _SMALLEST_PIECE)
                    time.sleep(min(silent_s, 2))
                    continue
                if response.status != 202:
                    return answer
                received = answer["received"]
                piece_bytes = min(piece_bytes * 2, _LARGEST_PIECE)
                answered_at = time.monotonic()
        except BaseException:  # Also at Ctrl-C, since other uploads wait for this one.
            with suppress(BridgeError):
                self.ask("DELETE", *own_path, timeout=2)
            raise

    @contextmanager
    def _request(
        self,
        method: str,
        path: tuple[str, ...],
        data: bytes | IO[bytes] | None,
        headers: dict[str, str],
        timeout: float,
        query: dict[str, str] | None = None,
    ) -> Iterator[http.client.HTTPResponse]:
        url = "/".join([self.url, "api/v1", *(quote(part, safe="") for part in path)])
        if query:
            url += f"?{urlencode(query, errors='replace')}"
        headers = headers | {"Authorization": f"Bearer {self.token or ''}"}
        try:
            request = urllib.request.Request(url, data, headers, method=method)
            with self._opener().open(request, timeout=timeout) as response:
                yield response
        except urllib.error.HTTPError as refusal:
            kind = NoAnswerError if refusal.code in _PROXY_FAILURES else BridgeError
            raise kind(self._explain(refusal)) from None
        except (OSError, ValueError, TypeError, http.client.HTTPException) as error:
            if not self.is_remote:
                require_access(self.store)
            start = "dm16x-bridge run"
            if is_the_services(self.store) and not self.is_remote:
                start = "sudo systemctl start dm16x-bridge"
            raise NoAnswerError(
                f"No bridge answers at {self.url}: {getattr(error, 'reason', error)}.\n"
                f'Start one with "{start}", or name it with --url or --state-dir.'
            ) from None

    def _opener(self) -> urllib.request.OpenerDirector:
        context = ssl.create_default_context(cafile=self._pinned_certificate)
        if self._pinned_certificate:
            # It is this machine's own certificate, whatever name is on it.
            context.check_hostname = False
            context.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
        return urllib.request.build_opener(*handlers)

    def _explain(self, refusal: urllib.error.HTTPError) -> str:
        if refusal.code == 401:
            if self.token is None:
                require_access(self.store)
            return f"{self.url} refused the token.\nGive it with --token, or name --state-dir."
        with suppress(ValueError, KeyError, TypeError):
            return "\n".join(map(printable, json.load(refusal)["error"].split("\n")))
        return f"{self.url} answered {refusal.code}. Is it a bridge?"


def _api_in_its_file(store: StateDirectory) -> schema.Api:
    """Returns the API's settings as the bridge has them, even if its file is wrong by now."""
    file = find_file(store)
    if file is None or is_missing(file):
        return schema.Api()
    try:
        return load_config(file).api
    except ConfigError as refusal:
        substitute, _ = last_good.substitute_for(file, store.directory, refusal)
        return substitute.api


def _address_in_use(store: StateDirectory, file: Path | None) -> schema.Api | None:
    """Returns where the running bridge listens, or None if none runs this file."""
    pid, running_file = ownership.owner(store)
    if not ownership.in_use(store) or (
        file and running_file and file.resolve() != running_file.resolve()
    ):
        return None
    address = ownership.last_api(store, pid)
    if address and not is_here(address.host, scan()):
        return address.model_copy(update={"host": LOOPBACK})
    return address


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
