"""Decodes and encodes RDM messages (ANSI E1.20) as ArtRdm carries them, with no start code."""

import struct
from enum import IntEnum
from typing import NamedTuple

from dm16x_bridge.protocols.fields import MalformedError

MAX_DATA = 231
GET = 0x20
SET = 0x30
ALL_DEVICES = b"\xff" * 4
ALL_SUB_DEVICES = 0xFFFF
_START_CODE = 0xCC
_SUB_START_CODE = 0x01
_HEADER = struct.Struct(">BB6s6sBBBHBHB")


class ResponseType(IntEnum):
    """Lists the types of response that the bridge gives."""

    ACK = 0
    NACK = 2
    ACK_OVERFLOW = 3


class Nack(IntEnum):
    """Lists the reasons for which a request can be refused."""

    UNKNOWN_PID = 0
    FORMAT_ERROR = 1
    HARDWARE_FAULT = 2
    WRITE_PROTECT = 4
    UNSUPPORTED_COMMAND_CLASS = 5
    DATA_OUT_OF_RANGE = 6
    SUB_DEVICE_OUT_OF_RANGE = 9


class Pid(IntEnum):
    """Lists the parameters that a light supports."""

    QUEUED_MESSAGE = 0x0020
    STATUS_MESSAGES = 0x0030
    STATUS_ID_DESCRIPTION = 0x0031
    CLEAR_STATUS_ID = 0x0032
    SUPPORTED_PARAMETERS = 0x0050
    DEVICE_INFO = 0x0060
    PRODUCT_DETAIL_ID_LIST = 0x0070
    DEVICE_MODEL_DESCRIPTION = 0x0080
    MANUFACTURER_LABEL = 0x0081
    DEVICE_LABEL = 0x0082
    FACTORY_DEFAULTS = 0x0090
    SOFTWARE_VERSION_LABEL = 0x00C0
    DMX_PERSONALITY = 0x00E0
    DMX_PERSONALITY_DESCRIPTION = 0x00E1
    DMX_START_ADDRESS = 0x00F0
    SLOT_INFO = 0x0120
    SLOT_DESCRIPTION = 0x0121
    DEFAULT_SLOT_VALUE = 0x0122
    SENSOR_DEFINITION = 0x0200
    SENSOR_VALUE = 0x0201
    IDENTIFY_DEVICE = 0x1000
    PERFORM_SELFTEST = 0x1020
    SELF_TEST_DESCRIPTION = 0x1021


class NackError(Exception):
    """Refuses a request, which is then answered with a NACK and this reason."""

    def __init__(self, reason: Nack) -> None:
        self.reason = reason


class Request(NamedTuple):
    """Holds a controller's request. Its destination and its source are UIDs."""

    destination: bytes
    source: bytes
    transaction: int
    sub_device: int
    command: int
    pid: int
    data: bytes


def decode(message: bytes) -> Request:
    if len(message) < _HEADER.size + 2:
        raise MalformedError("too short for RDM")
    header = _HEADER.unpack_from(message)
    code, length, destination, source, transaction, _, _, sub_device, command, pid, size = header
    end = _HEADER.size + size
    if code != _SUB_START_CODE or length != end + 1 or len(message) < end + 2:
        raise MalformedError("wrong RDM length")
    if message[end : end + 2] != _checksum(message[:end]):
        raise MalformedError("wrong RDM checksum")
    return Request(
        destination, source, transaction, sub_device, command, pid, message[_HEADER.size : end]
    )


def encode_response(
    request: Request, kind: ResponseType, queued: int, pid: int, data: bytes
) -> bytes:
    """Returns the response to a request. `queued` is the number of messages that wait."""
    header = _HEADER.pack(
        _SUB_START_CODE,
        _HEADER.size + 1 + len(data),
        request.source,
        request.destination,
        request.transaction,
        kind,
        min(queued, 255),
        request.sub_device,
        request.command + 1,
        pid,
        len(data),
    )
    return header + data + _checksum(header + data)


def _checksum(body: bytes) -> bytes:
    return ((_START_CODE + sum(body)) & 0xFFFF).to_bytes(2)
