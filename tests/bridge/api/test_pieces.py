"""A file in pieces reaches its route whole, or not at all, whatever befalls the requests."""

import asyncio
import json
import random
import time
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from dm16x_bridge.api import app, pieces, tickets, upload_routes
from dm16x_bridge.api.routing import ROUTES, Route
from dm16x_bridge.api.uploads import body_of, read_whole
from dm16x_bridge.errors import RefusedError

KEY = "0123456789abcdef"
OWN = f"/api/v1/uploads/{KEY}"


@pytest.fixture
async def api(monkeypatch):
    """Serves the real application, with a route that keeps the files which it gets."""
    kept = []
    may_read = asyncio.Event()
    may_read.set()

    async def keep(bridge, request):
        await may_read.wait()
        if "refuse" in request.query:
            raise RefusedError("Not now.")
        kept.append(await read_whole(body_of(request), 8 << 20))
        bridge.token = request.query.get("token", bridge.token)
        return {"bytes": len(kept[-1])}

    async def give(_, __):
        return web.Response(body=b"frames")

    ours = [Route("PUT", "/file", keep, takes_file=True), Route("GET", "/api/v1/f/{id}", give)]
    tested = (upload_routes.__name__, tickets.__name__)
    real = [route for route in ROUTES if route.handler.__module__ in tested]
    monkeypatch.setattr(app, "ROUTES", ours + real)
    monkeypatch.setattr(pieces, "WAIT_S", 0.05)
    server = TestServer(app.make_app(Mock(token="secret")))
    async with TestClient(server, headers={"Authorization": "Bearer secret"}) as client:

        async def ask(method, path, data=None, **options):
            async with client.request(method, path, data=data, **options) as response:
                content = await response.read()
                is_json = response.content_type == "application/json"
                return response.status, json.loads(content) if is_json else content

        def begin(size, path="/file", key=KEY):
            return ask("PUT", path, headers={"Upload-Key": key, "Upload-Length": str(size)})

        yield SimpleNamespace(ask=ask, begin=begin, kept=kept, may_read=may_read)


async def test_pieces_may_be_lost_repeated_and_out_of_order(api):
    draw = random.Random(0)
    file = draw.randbytes(3000)
    status, answer = await api.begin(len(file))
    while status == 202:
        assert await api.begin(len(file)) == (202, answer)
        offset = min(max(answer["received"] + draw.randint(-200, 100), 0), len(file))
        status, answer = await api.ask("PUT", f"{OWN}?offset={offset}", file[offset:][:300])
    done = (200, {"bytes": 3000})
    assert (status, answer) == await api.ask("GET", OWN) == await api.begin(len(file)) == done
    assert await api.ask("PUT", OWN, file) == await api.ask("DELETE", OWN) == done
    assert api.kept == [file]


async def test_an_empty_file_and_a_refusal_need_no_piece(api):
    assert await api.begin(0) == (200, {"bytes": 0})
    await api.begin(10**9, "/file?refuse", key=KEY * 2)
    assert await api.ask("PUT", OWN + KEY, b"a") == (409, {"error": "Not now."})


async def test_a_busy_route_is_given_only_two_pieces_to_hold(api):
    api.may_read.clear()
    piece = bytes(1 << 20)
    await api.begin(3 << 20)
    answers = [await api.ask("PUT", f"{OWN}?offset={n << 20}", piece) for n in range(3)]
    assert [answer["received"] >> 20 for _, answer in answers] == [1, 2, 2]
    api.may_read.set()
    assert await api.ask("PUT", f"{OWN}?offset={2 << 20}", piece) == (200, {"bytes": 3 << 20})


async def test_an_abandoned_upload_ends_by_itself_and_is_forgotten(api, monkeypatch):
    monkeypatch.setattr(pieces, "STALL_S", 0.05)
    monkeypatch.setattr(pieces, "ANSWER_KEPT_S", 0.5)
    await api.begin(10)
    causes = set()
    while (answer := await api.ask("GET", OWN))[0] != 404:
        causes.add(answer[1].get("error"))
        await asyncio.sleep(0.01)
    assert causes - {None} == {"The upload paused for over 0.05 s. Nothing was changed."}
    assert api.kept == []


async def test_an_upload_that_was_broken_off_makes_room_for_the_next(api):
    for number in range(pieces.MAX_UPLOADS):
        await api.begin(2, key=f"{KEY}{number}")
    assert "the limit" in (await api.begin(1))[1]["error"]
    await api.ask("PUT", f"{OWN}0", b"a")
    assert await api.ask("DELETE", f"{OWN}0") == (400, {"error": pieces.BROKE_OFF})
    await api.begin(1)
    assert (await api.ask("PUT", OWN, b"b"))[0] == 200 and api.kept == [b"b"]


async def test_a_wrong_request_names_its_cause_and_leaves_the_upload_running(api):
    await api.begin(2)
    for request, cause in (
        (api.begin(2, key="short"), "Upload-Key must"),
        (api.begin(-2), "Upload-Length must"),
        (api.begin(3), "Another upload"),
        (api.ask("PUT", OWN, b"abc"), "goes past"),
        (api.ask("PUT", OWN, bytes((1 << 20) + 1)), "limit of 1 MiB"),
        (api.ask("PUT", f"{OWN}?offset=-1", b"a"), "whole number"),
        (api.ask("PUT", OWN, b"ab", headers={"Authorization": "Bearer wrong"}), "Bearer TOKEN"),
    ):
        assert cause in (await request)[1]["error"]
    await api.ask("PUT", OWN, b"ab")
    assert api.kept == [b"ab"]


async def test_a_route_that_replaces_the_token_can_still_be_asked_for_its_answer(api):
    await api.begin(1, "/file?token=new")
    await api.ask("PUT", OWN, b"a")
    assert await api.ask("GET", OWN) == (200, {"bytes": 1})
    assert (await api.ask("GET", f"/api/v1/f/{KEY}"))[0] == 401


async def test_a_ticket_opens_one_download_for_a_minute(api, monkeypatch):
    _, answer = await api.ask("POST", "/api/v1/tickets", json={"path": "f/caf%C3%A9?x=1"})

    def follow(name, ticket=answer["ticket"]):
        return api.ask("GET", f"/api/v1/f/{name}?ticket={ticket}", headers={"Authorization": ""})

    assert await follow("café") == (200, b"frames")
    assert (await follow("other"))[0] == (await follow("café", f"9{answer['ticket']}"))[0] == 401
    monkeypatch.setattr(tickets, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 61))
    assert (await follow("café"))[0] == 401
