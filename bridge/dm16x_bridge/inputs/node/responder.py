"""Makes one light act as an RDM responder (ANSI E1.20)."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

from dm16x_bridge.config.model import Chain
from dm16x_bridge.config.overrides import DMX_KEYS
from dm16x_bridge.config.patch import dmx_problem
from dm16x_bridge.errors import RefusedError
from dm16x_bridge.inputs.node import messages
from dm16x_bridge.inputs.node.host import NodeHost
from dm16x_bridge.lights import profile
from dm16x_bridge.lights.light import Dmx, Light
from dm16x_bridge.protocols import rdm
from dm16x_bridge.protocols.fields import write_text
from dm16x_bridge.protocols.rdm import Nack, NackError, Pid, ResponseType
from dm16x_bridge.version import __version__

T = TypeVar("T")

_LABEL_BYTES = 32
_OVERFLOW_BYTES = rdm.MAX_DATA - rdm.MAX_DATA % 45  # It holds whole entries of 3, 5 or 9 bytes.
_CATEGORY_DIMMER_LED = 0x0509
_CATEGORY_FIXTURE = 0x0101
_DETAIL_LED = 0x0004
_SLOT_LABELS = {"red": 0x0205, "green": 0x0206, "blue": 0x0207, profile.MASTER: 0x0002}
_SLOT_INTENSITY = 0x0001
_SLOT_UNDEFINED = 0xFFFF
_SENSOR_ITEMS = 0x20
_ALL_SENSORS = 0xFF
_REQUIRED = (  # Every responder has these, so SUPPORTED_PARAMETERS does not list them.
    Pid.SUPPORTED_PARAMETERS,
    Pid.DEVICE_INFO,
    Pid.SOFTWARE_VERSION_LABEL,
    Pid.DMX_START_ADDRESS,
    Pid.IDENTIFY_DEVICE,
)
_FAULT_PIDS = (
    Pid.SENSOR_DEFINITION,
    Pid.SENSOR_VALUE,
    Pid.PERFORM_SELFTEST,
    Pid.SELF_TEST_DESCRIPTION,
)


class _Handler(NamedTuple):
    """Holds the function that answers a GET or a SET of one parameter."""

    run: Callable[..., bytes | None]
    takes: str | None = ""  # Its argument as a struct format, or None for a label.


class _Overflow(NamedTuple):
    """Holds the rest of an answer that was too long for one response."""

    controller: bytes
    pid: int
    data: bytes


class Responder:
    """Answers the RDM requests for one light."""

    def __init__(self, rig: NodeHost, light_id: str) -> None:
        self._rig = rig
        self._id = light_id
        self._message_queue = messages.StatusMessageQueue()
        self._overflow: _Overflow | None = None
        self._now = 0.0

    def answer(self, request: rdm.Request, may_change: Callable[[], bool], now: float) -> bytes:
        """Carries out a request and returns the response. A SET first asks `may_change`."""
        self._now = now
        kind = ResponseType.ACK
        pid = request.pid
        try:
            data = self._carry_out(request, may_change)
        except NackError as refusal:
            kind = ResponseType.NACK
            data = refusal.reason.to_bytes(2)
        else:
            if len(data) > rdm.MAX_DATA:
                kind = ResponseType.ACK_OVERFLOW
                self._overflow = _Overflow(request.source, pid, data[_OVERFLOW_BYTES:])
                data = data[:_OVERFLOW_BYTES]
            if pid == Pid.QUEUED_MESSAGE:
                pid = Pid.STATUS_MESSAGES
        news = self._message_queue.news(*self._fault_messages())
        queued = 1 if news else 0  # One response holds all the messages.
        return rdm.encode_response(request, kind, queued, pid, data)

    def _carry_out(self, request: rdm.Request, may_change: Callable[[], bool]) -> bytes:
        """Returns the data of the answer, or what is left of it. Raises NackError."""
        rest = self._overflow
        self._overflow = None
        handler = self._handler(request)
        arguments = _arguments(handler, request.data)
        if request.command == rdm.SET:
            if not may_change():
                raise NackError(Nack.WRITE_PROTECT)
        elif rest and rest.controller == request.source and rest.pid == request.pid:
            return rest.data
        return handler.run(self, *arguments) or b""

    def _handler(self, request: rdm.Request) -> _Handler:
        if request.pid not in self._pids():
            raise NackError(Nack.UNKNOWN_PID)
        is_set = request.command == rdm.SET
        if request.sub_device and not (is_set and request.sub_device == rdm.ALL_SUB_DEVICES):
            raise NackError(Nack.SUB_DEVICE_OUT_OF_RANGE)
        handler = (_SETS if is_set else _GETS).get(request.pid)
        if handler is None:
            raise NackError(Nack.UNSUPPORTED_COMMAND_CLASS)
        return handler

    @property
    def _light(self) -> Light:
        return self._rig.config.lights[self._id]

    @property
    def _chain(self) -> Chain:
        return self._rig.config.chains[self._light.chain]

    @property
    def _dmx(self) -> Dmx:
        assert self._light.dmx
        return self._light.dmx

    def _pids(self) -> list[Pid]:
        return [pid for pid in Pid if self._chain.reports_faults or pid not in _FAULT_PIDS]

    def _slots(self) -> list[profile.Slot]:
        return profile.in_one_universe(self._light, profile.mode_of(self._light))

    def _sensors(self) -> list[messages.Sensor]:
        return messages.sensors(self._light, self._chain, self._rig.health(self._chain.id))

    def _fault_messages(self) -> tuple[set[messages.Message], bool]:
        """Returns the light's current messages, and whether the link to its chips is down."""
        health = self._rig.health(self._chain.id)
        return messages.current_messages(self._light, self._chain, health), health.link != "ok"

    def _supported(self) -> bytes:
        return b"".join(pid.to_bytes(2) for pid in self._pids() if pid not in _REQUIRED)

    def _device_info(self) -> bytes:
        light = self._light
        return struct.pack(
            ">HHHIH2sHHB",
            0x0100,  # The version of RDM.
            profile.model_id(light),
            _CATEGORY_DIMMER_LED if light.type == "dimmer" else _CATEGORY_FIXTURE,
            profile.SOFTWARE_ID,
            len(self._slots()),
            self._personality(),
            self._dmx.address,
            0,  # Sub-devices.
            len(self._sensors()),
        )

    def _label(self) -> bytes:
        override = self._rig.overrides.lights.get(self._id)
        if override and override.label is not None:
            return write_text(override.label, _LABEL_BYTES)
        return write_text(self._light.name, _LABEL_BYTES)

    def _set_label(self, label: bytes) -> None:
        text = label.partition(b"\0")[0].decode("latin-1")
        if not (text.isascii() and text.isprintable()):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        self._override(label=text)

    def _personality(self) -> bytes:
        """Returns the number of the current personality, and how many there are."""
        modes = profile.modes(self._light)
        return bytes([modes.index(profile.mode_of(self._light)) + 1, len(modes)])

    def _personality_description(self, number: int) -> bytes:
        mode = _pick(profile.modes(self._light), number - 1)
        footprint = len(profile.in_one_universe(self._light, mode))
        return struct.pack(">BH", number, footprint) + write_text(mode.name, _LABEL_BYTES)

    def _set_personality(self, number: int) -> None:
        mode = _pick(profile.modes(self._light), number - 1)
        self._repatch(replace(self._dmx, **mode._asdict()))

    def _set_address(self, address: int) -> None:
        if not 1 <= address <= 512:
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        self._repatch(replace(self._dmx, address=address))

    def _repatch(self, dmx: Dmx) -> None:
        """Repatches the light, and stores what differs from the file as overrides."""
        if dmx_problem(replace(self._light, dmx=dmx)):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        in_file = self._rig.file.lights[self._id].dmx
        assert in_file
        changes = {}
        for key in DMX_KEYS:
            value = getattr(dmx, key)
            changes[key] = None if value == getattr(in_file, key) else value
        self._override(**changes)

    def _override(self, **changes: object) -> None:
        self._rig.override(self._rig.overrides.with_light(self._id, **changes), self._now)

    def _slot_info(self) -> bytes:
        white = _SLOT_INTENSITY if self._light.type == "dimmer" else _SLOT_UNDEFINED
        entries = []
        for number, slot in enumerate(self._slots()):
            # In place of a label, a fine slot has the number of its coarse slot.
            label = number - 1 if slot.fine else _SLOT_LABELS.get(slot.emitter, white)
            entries.append(struct.pack(">HBH", number, slot.fine, label))
        return b"".join(entries)

    def _slot_description(self, number: int) -> bytes:
        return number.to_bytes(2) + write_text(_pick(self._slots(), number).name, _LABEL_BYTES)

    def _default_slots(self) -> bytes:
        return b"".join(struct.pack(">HB", number, 0) for number in range(len(self._slots())))

    def _sensor_definition(self, number: int) -> bytes:
        sensor = _pick(self._sensors(), number)
        normal = sensor.maximum if sensor.description == messages.UNTESTED else 0
        ranges = struct.pack(">BB2xhhhhx", number, _SENSOR_ITEMS, 0, sensor.maximum, 0, normal)
        return ranges + write_text(sensor.description, _LABEL_BYTES)

    def _sensor_value(self, number: int) -> bytes:
        value = _pick(self._sensors(), number).value
        if value is None:  # RDM has no "unknown", and a zero would say that all is well.
            raise NackError(Nack.HARDWARE_FAULT)
        return struct.pack(">Bh6x", number, value)

    def _reset_sensor(self, number: int) -> bytes:
        """Answers with the sensor's value, since there are no recorded values to reset."""
        return struct.pack(">B8x", number) if number == _ALL_SENSORS else self._sensor_value(number)

    def _set_identify(self, on: int) -> None:
        if on not in (0, 1):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        until = math.inf if on else -math.inf
        self._rig.lights.flash([self._id], until, self._now)

    def _set_selftest(self, number: int) -> None:
        if number == 0:
            self._rig.selftests.cancel(self._chain.id)
        elif number not in (1, 0xFF):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        elif not self._rig.health(self._chain.id).testing:
            try:
                self._rig.selftests.begin(
                    self._chain.id, force=True
                )  # It is the console that asks.
            except RefusedError:
                raise NackError(Nack.HARDWARE_FAULT) from None

    def _selftest_description(self, number: int) -> bytes:
        return bytes([number]) + _pick((b"Test every LED of the chain",), number - 1)

    def _status(self, status_type: int, *, only_news: bool = False) -> bytes:
        """Answers STATUS_MESSAGES or, with `only_news`, QUEUED_MESSAGE."""
        if status_type > messages.ERROR or (only_news and status_type == messages.NONE):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        if status_type == messages.NONE:
            return b""
        if status_type == messages.LAST:
            return self._message_queue.last_response
        current, link_is_down = self._fault_messages()
        return self._message_queue.collect(current, link_is_down, status_type, only_news=only_news)

    def _clear_status(self) -> None:
        current, _ = self._fault_messages()
        self._message_queue.clear(current)

    def _has_factory_defaults(self) -> bytes:
        return bytes([self._id not in self._rig.overrides.lights])

    def _set_factory_defaults(self) -> None:
        self._override(**dict.fromkeys(DMX_KEYS), label=None)

    def _is_identifying(self) -> bytes:
        return bytes([self._rig.lights.is_flashing(self._id)])

    def _is_testing(self) -> bytes:
        return bytes([self._rig.health(self._chain.id).testing])

    def _status_description(self, status_id: int) -> bytes:
        if status_id not in messages.DESCRIPTIONS:
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        return messages.DESCRIPTIONS[status_id].encode()


def _pick(choices: Sequence[T], index: int) -> T:
    """Returns one of the choices, and refuses the request if there is none at that index."""
    if not 0 <= index < len(choices):
        raise NackError(Nack.DATA_OUT_OF_RANGE)
    return choices[index]


def _arguments(handler: _Handler, data: bytes) -> tuple[object, ...]:
    """Unpacks a request's data for its handler, and refuses data of the wrong length."""
    if handler.takes is None and len(data) <= _LABEL_BYTES:
        return (data,)
    if handler.takes is None or len(data) != struct.calcsize(f">{handler.takes}"):
        raise NackError(Nack.FORMAT_ERROR)
    return struct.unpack(f">{handler.takes}", data)


_GETS: dict[int, _Handler] = {
    Pid.QUEUED_MESSAGE: _Handler(partial(Responder._status, only_news=True), "B"),
    Pid.STATUS_MESSAGES: _Handler(Responder._status, "B"),
    Pid.STATUS_ID_DESCRIPTION: _Handler(Responder._status_description, "H"),
    Pid.SUPPORTED_PARAMETERS: _Handler(Responder._supported),
    Pid.DEVICE_INFO: _Handler(Responder._device_info),
    Pid.PRODUCT_DETAIL_ID_LIST: _Handler(lambda _: _DETAIL_LED.to_bytes(2)),
    Pid.DEVICE_MODEL_DESCRIPTION: _Handler(
        lambda responder: profile.model_name(responder._light).encode()
    ),
    Pid.MANUFACTURER_LABEL: _Handler(lambda _: profile.MANUFACTURER.encode()),
    Pid.DEVICE_LABEL: _Handler(Responder._label),
    Pid.FACTORY_DEFAULTS: _Handler(Responder._has_factory_defaults),
    Pid.SOFTWARE_VERSION_LABEL: _Handler(lambda _: __version__.encode()),
    Pid.DMX_PERSONALITY: _Handler(Responder._personality),
    Pid.DMX_PERSONALITY_DESCRIPTION: _Handler(Responder._personality_description, "B"),
    Pid.DMX_START_ADDRESS: _Handler(lambda responder: responder._dmx.address.to_bytes(2)),
    Pid.SLOT_INFO: _Handler(Responder._slot_info),
    Pid.SLOT_DESCRIPTION: _Handler(Responder._slot_description, "H"),
    Pid.DEFAULT_SLOT_VALUE: _Handler(Responder._default_slots),
    Pid.SENSOR_DEFINITION: _Handler(Responder._sensor_definition, "B"),
    Pid.SENSOR_VALUE: _Handler(Responder._sensor_value, "B"),
    Pid.IDENTIFY_DEVICE: _Handler(Responder._is_identifying),
    Pid.PERFORM_SELFTEST: _Handler(Responder._is_testing),
    Pid.SELF_TEST_DESCRIPTION: _Handler(Responder._selftest_description, "B"),
}
_SETS: dict[int, _Handler] = {
    Pid.CLEAR_STATUS_ID: _Handler(Responder._clear_status),
    Pid.DEVICE_LABEL: _Handler(Responder._set_label, None),
    Pid.FACTORY_DEFAULTS: _Handler(Responder._set_factory_defaults),
    Pid.DMX_PERSONALITY: _Handler(Responder._set_personality, "B"),
    Pid.DMX_START_ADDRESS: _Handler(Responder._set_address, "H"),
    Pid.SENSOR_VALUE: _Handler(Responder._reset_sensor, "B"),
    Pid.IDENTIFY_DEVICE: _Handler(Responder._set_identify, "B"),
    Pid.PERFORM_SELFTEST: _Handler(Responder._set_selftest, "B"),
}
