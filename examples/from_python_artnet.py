"""Drives a chain of chips from your own program, here with the python-artnet package.

Each DMX channel of Art-Net universe 0 sets one output. The chain's levels and faults are printed
when they change. CHAIN is the id of a chain in bridge.yaml.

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
            state = (chain.levels(), chain.faults)
            if state != last:
                print(*state)
                last = state
            time.sleep(1 / 44)


if __name__ == "__main__":
    main(*sys.argv[1:])
