from types import SimpleNamespace

from dm16x_bridge.state.fault_log import FaultLog


def chain_with(link, thermal):
    health = SimpleNamespace(link=link, thermal=[thermal], faults=[], problem="")
    bus = SimpleNamespace(health=lambda: health, chain=SimpleNamespace(id="bar"))
    return {"bar": SimpleNamespace(bus=bus)}


def test_the_link_returns_before_what_it_reveals():
    log = FaultLog([])
    for link, thermal in [("ok", "ok"), ("ok", "alarm"), ("broken", "unknown"), ("ok", "ok")]:
        log.observe(chain_with(link, thermal))
    assert [(event.kind, event.raised) for event in log.events] == [
        ("heat", True),
        ("link", True),
        ("link", False),
        ("heat", False),
    ]
