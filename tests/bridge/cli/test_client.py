"""A download that breaks off leaves no file."""

import socket
import threading

import pytest

from dm16x_bridge.cli.client import Client
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.state.directory import StateDirectory


@pytest.mark.parametrize(
    "rest", [b"Content-Length: 9\r\n\r\nhalf", b"Transfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n"]
)
def test_a_download_that_breaks_off_leaves_no_file(rest, tmp_path):
    def serve():
        with server.accept()[0] as link:
            link.recv(4096)
            link.sendall(b"HTTP/1.1 200 OK\r\n" + rest)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        url = f"127.0.0.1:{server.getsockname()[1]}"
        client = Client(url, "token", None, StateDirectory(tmp_path / "state"))
        with pytest.raises(BridgeError, match="broke off"):
            client.download("shows", "carol", target=tmp_path / "carol.fseq")
    assert not (tmp_path / "carol.fseq").exists()
