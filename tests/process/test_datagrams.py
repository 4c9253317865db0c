import select

import pytest

from dm16x_bridge.inputs.sockets.datagrams import (
    ORIGIN_BYTES,
    BatchReader,
    DatagramReader,
    RecordFormat,
    sender_of,
)
from dm16x_bridge.inputs.sockets.packet_queues import SocketQueue
from tests.support.network import udp


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("make", [BatchReader, DatagramReader], ids=["linux", "portable"])
def test_both_readers_give_each_datagram_and_its_sender(host, make):
    sent = [b"", b"x" * 1144, b"short"]
    with udp(host) as receiver, udp(host) as sender:
        receiver.setblocking(False)
        listener = SocketQueue(receiver, "sacn", make(RecordFormat(1472)))
        assert listener.read() == []
        for datagram in sent:
            sender.sendto(datagram, receiver.getsockname())
        records = []
        while len(records) < len(sent) and select.select([receiver], [], [], 5)[0]:
            records += listener.read()
        assert [record[ORIGIN_BYTES:] for record in records] == sent
        assert {sender_of(record) for record in records} == {sender.getsockname()[:2]}
