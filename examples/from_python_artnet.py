"""Feeds a chain from python-artnet, and prints its levels and faults when they change.

usage: python from_python_artnet.py bridge.yaml CHAIN
"""

import sys
import time
from contextlib import suppress

import python_artnet

from dm16x_bridge import open_chain


def main(file: str, chain_id: str) -> None:
    receiver = python_artnet.Artnet()
    last = None
    with open_chain(file, chain_id) as chain, suppress(KeyboardInterrupt):
        while True:
            slots = receiver.readBuffer()[0].data or []
            padded = (slots + [0] * chain.outputs)[: chain.outputs]
            chain.show([value * chain.top // 255 for value in padded])
            if (state := (chain.levels(), chain.faults)) != last:
                print(*state)
                last = state
            time.sleep(1 / 44)


if __name__ == "__main__":
    main(*sys.argv[1:])
