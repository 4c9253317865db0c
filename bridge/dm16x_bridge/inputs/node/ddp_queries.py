"""Answers the DDP queries by which xLights finds a controller."""

import math

from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.inputs.node.reply_queue import ReplyQueue
from dm16x_bridge.lights.profile import MANUFACTURER
from dm16x_bridge.protocols import ddp
from dm16x_bridge.protocols.fields import Peer
from dm16x_bridge.version import __version__


def answer(
    rig: NodeHost, reply_queue: ReplyQueue, query: ddp.Query, peer: Peer, now: float
) -> None:
    """Queues the reply to a query. An id that we cannot read gets an empty one, as DDP asks."""
    content: object = None
    if query.id == ddp.STATUS:
        about = {"man": MANUFACTURER, "mod": rig.config.name, "ver": __version__, "push": True}
        content = {"status": about}
    elif query.id == ddp.CONFIG:
        # xLights takes three bytes for each light of a port.
        lights = math.ceil(rig.inputs.ddp.layout.size / 3)
        content = {"config": {"ports": [{"port": 1, "ts": 0, "l": lights, "ss": 0}]}}
    if reply_queue.has_room(peer):
        reply_queue.add(peer, [ddp.encode_reply(query.id, content)], now, query)
    else:
        rig.inputs.table.dropped["reply_limit"] += 1
