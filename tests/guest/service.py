"""The bridge's service in the guest, as its owner and a console see it."""

from contextlib import contextmanager, suppress

import sacn

from tests.guest.virtual_machine import PATIENCE_S
from tests.support.process import ApiClient, eventually

FILE = "/etc/dm16x-bridge/bridge.yaml"
STATE = "/var/lib/dm16x-bridge"


def soon(probe, expected=True, **more):
    return eventually(probe, expected, seconds=PATIENCE_S / 3, **more)


def connect(guest, port=8163):
    """Waits until the service's API answers."""
    api = ApiClient(f"http://127.0.0.1:{port}", guest.output(f"cat {STATE}/token"))

    def answers():
        with suppress(OSError):
            return api.status()
        return None

    soon(answers)
    return api


def save(api, /, **changes):
    """Changes keys of the file, as the page does. Returns the status code and the answer."""
    loaded = api.ask("GET", "config/values")
    edit = {"values": loaded["values"] | changes, "revision": loaded["revision"]}
    return api.request("PUT", "config/values", edit)


def unit(guest, name):
    return guest.output(f"systemctl show --value --property {name} dm16x-bridge")


@contextmanager
def console(slots):
    """The sacn library's sender, sending these slots on universe 1."""
    sender = sacn.sACNsender("127.0.0.1", bind_port=0, universeDiscovery=False, fps=10)
    sender.start()
    try:
        sender.activate_output(1)
        sender[1].destination = "127.0.0.1"
        sender[1].dmx_data = slots
        yield
    finally:
        sender.stop()


def assert_a_console_lights_the_chain(guest):
    """Makes the first RGB pixel red and the second blue, and reads that from the kernel."""
    with console((255, 0, 0, 0, 0, 255)):
        soon(lambda: guest.chain()["levels"][:6], [65535, 0, 0, 0, 0, 65535])
