import json

from dm16x_bridge.config.load import parse_config


def config(chain=None, lights=(), **top):
    chain = {"id": "bar", "chip": "dm634", "spi": "simulated"} | (chain or {})
    return parse_config(json.dumps({"chains": [chain], "lights": lights} | top).encode())
