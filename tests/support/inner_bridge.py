"""A whole bridge inside the test's own process, where a test can make its disk fail."""

import asyncio
import json

from aiohttp.test_utils import TestClient, TestServer

from dm16x_bridge.api.app import make_app
from dm16x_bridge.api.changes import CHANGES
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.runtime.startup import read_startup
from tests.support.process import TOKEN


class InnerBridge:
    def __init__(self, folder, **values):
        self.folder = folder
        self.file = folder / "bridge.yaml"
        self.bridge = None
        folder.mkdir(exist_ok=True)
        self.write({"discovery": False, "api": {"token": TOKEN}} | values)

    def write(self, values):
        self.file.write_text(json.dumps(values, indent=1))

    async def start(self):
        state_dir = self.folder / "state"
        self.bridge = Bridge(
            read_startup(self.file, state_dir, may_be_new=False, tolerates_failures=False)
        )
        self.bridge.start()
        self._tasks = [asyncio.create_task(task) for task in self.bridge.tasks()]
        app = make_app(self.bridge)
        self.changes = app[CHANGES]
        self._client = TestClient(TestServer(app), headers={"Authorization": f"Bearer {TOKEN}"})
        await self._client.start_server()
        await self.bridge.saver.save(at_once=True)
        return self

    async def stop(self):
        await self._client.close()
        for task in self._tasks:
            assert task.cancel(), task.exception()
        await self.bridge.stop()

    async def request(self, method, path, body=None):
        """Returns the status code and the body, decoded if it is JSON."""
        data = body if isinstance(body, bytes | None) else json.dumps(body)
        async with self._client.request(method, f"/api/v1/{path}", data=data) as answer:
            is_json = answer.content_type == "application/json"
            return answer.status, await (answer.json() if is_json else answer.read())

    async def ask(self, method, path, body=None):
        code, answer = await self.request(method, path, body)
        assert code == 200, answer
        return answer

    async def levels(self, chain_id="bar"):
        return (await self.ask("GET", f"chains/{chain_id}/outputs"))["levels"]

    def files(self):
        paths = [path for path in self.folder.rglob("*") if path.is_file()]
        return {path.relative_to(self.folder).as_posix(): path.read_bytes() for path in paths}
