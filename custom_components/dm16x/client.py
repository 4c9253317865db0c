"""Talks to the bridge's HTTP and WebSocket API. It imports nothing from Home Assistant."""

import asyncio
import hmac
import ipaddress
import secrets
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import aiohttp
from yarl import URL

API_VERSION = 1
TIMEOUT_S = 5.0
_SELF_TEST_TIMEOUT_S = 3600.0
_SLOW_TIMEOUT_S = 60.0
_SILENCE_S = 20.0  # A connection that is silent for this long is dead. The bridge pings every 15 s.
_MAX_FRAME_BYTES = 32 << 20

Json = dict[str, Any]


class BridgeError(Exception):
    """The bridge cannot be reached, or is not understood."""


class AuthError(BridgeError):
    """The bridge refused the token."""


class RefusedError(BridgeError):
    """The bridge refused a request, and said why."""


class VersionError(BridgeError):
    """The bridge's API is newer or older than this client's."""

    def __init__(self, api: int) -> None:
        super().__init__(f"the bridge has API version {api}, and this client {API_VERSION}")
        self.too_new = api > API_VERSION


@dataclass(frozen=True)
class Info:
    """Holds what a bridge says about itself to anyone who asks."""

    id: str
    name: str


def merged(before: object, patch: Json) -> Json:
    """Applies a JSON Merge Patch. Parts that it does not touch stay the same objects."""
    result = dict(before) if isinstance(before, dict) else {}
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            result[key] = merged(result.get(key), value)
        else:
            result[key] = value
    return result


@contextmanager
def _as_bridge_errors() -> Iterator[None]:
    """Turns a failed request, or an answer that cannot be parsed, into a BridgeError."""
    try:
        yield
    except aiohttp.ClientResponseError as error:  # Its text would hold the request's headers.
        error_class = AuthError if error.status == 401 else BridgeError
        raise error_class(
            f"the answer was HTTP {error.status}, and not what was expected"
        ) from None
    except (aiohttp.ClientError, TimeoutError) as error:
        raise BridgeError(str(error) or "no answer in time") from error
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise BridgeError(f"the answer is not understood ({type(error).__name__})") from error


class Client:
    """Makes requests to one bridge. Its methods raise BridgeError when they fail."""

    def __init__(
        self, session: aiohttp.ClientSession, host: str, port: int, token: str, *, tls: bool
    ) -> None:
        self.url = URL.build(scheme="https" if tls else "http", host=host, port=port)
        self._session = session
        self._token = token
        self._api = self.url / "api/v1"
        self._headers = {"Authorization": f"Bearer {token}"}

    async def info(self) -> Info:
        """Returns the bridge's id and name. The token is not sent."""
        with _as_bridge_errors():
            answer = await self._ask("GET", "info", headers={})
            if answer["api"] != API_VERSION:
                raise VersionError(int(answer["api"]))
            return Info(str(answer["id"]), str(answer["name"]))

    async def is_proven(self, bridge_id: str) -> bool | None:
        """Says whether this very bridge is at the client's IP address, without sending the token.

        The proof covers the address, so a stranger cannot pass the challenge on to the real bridge.
        Returns None if a bridge with this id answers, but is too old to give a proof.
        """
        challenge = secrets.token_hex(16)
        with suppress(BridgeError, ValueError):
            answer = await self._ask("GET", "info", headers={}, query={"challenge": challenge})
            if answer.get("id") == bridge_id and "proof" not in answer:
                return None
            host = ipaddress.ip_address(str(self.url.host).partition("%")[0])
            message = f"dm16x proof {bridge_id} {host} {self.url.port} {challenge}"
            proof = hmac.digest(self._token.encode(), message.encode(), "sha256").hex()
            return hmac.compare_digest(proof.encode(), str(answer.get("proof")).encode())
        return False

    async def check_token(self) -> None:
        await self._ask("GET", "status")

    async def frames(self) -> AsyncGenerator[Json]:
        """Yields whole status frames, and raises BridgeError when the connection ends."""
        with _as_bridge_errors():
            async with asyncio.timeout(TIMEOUT_S):
                websocket = await self._session.ws_connect(
                    self._api / "ws",
                    headers=self._headers,
                    max_msg_size=_MAX_FRAME_BYTES,
                    timeout=aiohttp.ClientWSTimeout(ws_receive=_SILENCE_S, ws_close=1),
                )
            async with websocket:
                frame: Json = await websocket.receive_json(timeout=TIMEOUT_S)
                yield frame
                async for message in websocket:
                    if message.type is not aiohttp.WSMsgType.TEXT:
                        break
                    content = message.json()
                    if content["type"] in ("full", "patch"):
                        frame = content if content["type"] == "full" else merged(frame, content)
                        yield frame
        raise BridgeError("the connection has ended")

    async def change(self, method: str, path: str, body: Json | None = None) -> int:
        """Sends a change, and returns how many commands the bridge has obeyed, with this one.

        A frame shows the change once its `commands` has reached that number.
        """
        seconds = TIMEOUT_S if path == "lights" else _SLOW_TIMEOUT_S
        with _as_bridge_errors():
            answer = await self._ask(method, path, body, seconds=seconds)
            return int(answer.get("commands", 0))

    async def find_ids(self, kind: str, name: str) -> list[str]:
        """Returns the ids of the scenes or shows that have this name."""
        with _as_bridge_errors():
            answer = await self._ask("GET", "ids", query={"kind": kind, "name": name})
            return list(map(str, answer["ids"]))

    async def send_message(self, light_id: str, body: Json) -> list[str]:
        """Has a message scrolled, and returns those of its characters that show as boxes."""
        with _as_bridge_errors():
            answer = await self._ask("POST", f"lights/{light_id}/message", body)
            return list(map(str, answer["missing_characters"]))

    async def self_test(self, chain_id: str, *, force: bool) -> Json:
        path = f"chains/{chain_id}/selftest"
        return await self._ask("POST", path, {"force": force}, seconds=_SELF_TEST_TIMEOUT_S)

    async def _ask(
        self,
        method: str,
        path: str,
        body: Json | None = None,
        *,
        headers: dict[str, str] | None = None,
        query: dict[str, str] | None = None,
        seconds: float | None = None,
    ) -> Json:
        with _as_bridge_errors():
            async with self._session.request(
                method,
                self._api / path,
                params=query,
                json=body,
                headers=self._headers if headers is None else headers,
                timeout=aiohttp.ClientTimeout(total=seconds or TIMEOUT_S),
                allow_redirects=False,
            ) as response:
                if response.status in (400, 404, 409):
                    raise RefusedError((await response.json())["error"])
                response.raise_for_status()
                return dict(await response.json())
