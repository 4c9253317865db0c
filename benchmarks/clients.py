"""Six WebSocket clients, of which one never reads."""

import asyncio
import socket

import aiohttp

from tests.support.process import TOKEN

_HANDSHAKE = (
    f"GET /api/v1/ws HTTP/1.1\r\nHost: bridge\r\nAuthorization: Bearer {TOKEN}\r\n"
    "Upgrade: websocket\r\n"
    f"Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {'A' * 22}==\r\n\r\n"
)


async def _read(session: aiohttp.ClientSession) -> None:
    async for _ in await session.ws_connect("http://127.0.0.1:8163/api/v1/ws"):
        pass


async def main() -> None:
    with socket.socket() as deaf:
        deaf.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        deaf.connect(("127.0.0.1", 8163))
        deaf.sendall(_HANDSHAKE.encode())
        async with aiohttp.ClientSession(headers={"Authorization": f"Bearer {TOKEN}"}) as session:
            readers = asyncio.gather(*(_read(session) for _ in range(5)))
            await readers


if __name__ == "__main__":
    asyncio.run(main())
