"""One light as an RDM responder (ANSI E1.20)."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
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

_LABEL = 32
_CATEGORY_DIMMER_LED, _CATEGORY_FIXTURE, _DETAIL_LED = 0x0509, 0x0101, 0x0004
_SLOT_LABELS = {"red": 0x0205, "green": 0x0206, "blue": 0x0207, profile.MASTER: 0x0002}
_SLOT_INTENSITY, _SLOT_UNDEFINED = 0x0001, 0xFFFF
_SENSOR_ITEMS, _ALL_SENSORS = 0x20, 0xFF
_REQUIRED = (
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
    run: Callable[..., bytes | None]
    takes: str | None = ""  # Its argument as a struct format, or None for a label.


class Responder:
    def __init__(self, rig: NodeHost, light_id: str) -> None:
        self._rig, self._id = rig, light_id
        self._mailbox = messages.StatusMessageQueue()
        self._overflow: tuple[tuple[bytes, int], bytes] | None = None
        self._now = 0.0

    def answer(self, request: rdm.Request, may_change: Callable[[], bool], now: float) -> bytes:
        self._now = now
        kind, pid = ResponseType.ACK, request.pid
        key, unfinished, self._overflow = (request.source, pid), self._overflow, None
        try:
            handler = self._handler(request)
            arguments = _arguments(handler, request.data)
            if request.command == rdm.SET and not may_change():
                raise NackError(Nack.WRITE_PROTECT)
            resumed = unfinished and unfinished[0] == key and request.command == rdm.GET
            data = unfinished[1] if unfinished and resumed else handler.run(self, *arguments) or b""
            if len(data) > rdm.MAX_DATA:
                whole = rdm.MAX_DATA - rdm.MAX_DATA % 45  # Entries take 3, 5 or 9 bytes.
                kind, data, self._overflow = (
                    ResponseType.ACK_OVERFLOW,
                    data[:whole],
                    (key, data[whole:]),
                )
            if pid == Pid.QUEUED_MESSAGE:
                pid = Pid.STATUS_MESSAGES
        except NackError as refusal:
            kind, data = ResponseType.NACK, refusal.reason.to_bytes(2)
        queued = bool(self._mailbox.news(*self._troubles()))  # One message holds them all.
        return rdm.encode_response(request, kind, queued, pid, data)

    def _handler(self, request: rdm.Request) -> _Handler:
        if request.pid not in self._pids():
            raise NackError(Nack.UNKNOWN_PID)
        setting = request.command == rdm.SET
        if request.sub_device and not (setting and request.sub_device == rdm.ALL_SUB_DEVICES):
            raise NackError(Nack.SUB_DEVICE_OUT_OF_RANGE)
        handler = (_SETS if setting else _GETS).get(request.pid)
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

    def _troubles(self) -> tuple[set[messages.Message], bool]:
        health = self._rig.health(self._chain.id)
        return messages.current_messages(self._light, self._chain, health), health.link != "ok"

    def _supported(self) -> bytes:
        return b"".join(pid.to_bytes(2) for pid in self._pids() if pid not in _REQUIRED)

    def _device_info(self) -> bytes:
        light = self._light
        return struct.pack(
            ">HHHIH2sHHB",
            0x0100,
            profile.model_id(light),
            _CATEGORY_DIMMER_LED if light.type == "dimmer" else _CATEGORY_FIXTURE,
            profile.SOFTWARE_ID,
            len(self._slots()),
            self._personality(),
            self._dmx.address,
            0,
            len(self._sensors()),
        )

    def _label(self) -> bytes:
        own = self._rig.overrides.lights.get(self._id)
        return write_text(own.label if own and own.label is not None else self._light.name, _LABEL)

    def _set_label(self, label: bytes) -> None:
        text = label.partition(b"\0")[0].decode("latin-1")
        if not (text.isascii() and text.isprintable()):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        self._override(label=text)

    def _personality(self) -> bytes:
        modes = profile.modes(self._light)
        return bytes([modes.index(profile.mode_of(self._light)) + 1, len(modes)])

    def _personality_description(self, number: int) -> bytes:
        mode = _pick(profile.modes(self._light), number - 1)
        footprint = len(profile.in_one_universe(self._light, mode))
        return struct.pack(">BH", number, footprint) + write_text(mode.name, _LABEL)

    def _set_personality(self, number: int) -> None:
        self._move(replace(self._dmx, **_pick(profile.modes(self._light), number - 1)._asdict()))

    def _set_address(self, address: int) -> None:
        if not 1 <= address <= 512:
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        self._move(replace(self._dmx, address=address))

    def _move(self, dmx: Dmx) -> None:
        if dmx_problem(replace(self._light, dmx=dmx)):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        in_file = self._rig.file.lights[self._id].dmx
        assert in_file
        self._override(
            **{
                key: None if vars(dmx)[key] == vars(in_file)[key] else vars(dmx)[key]
                for key in DMX_KEYS
            }
        )

    def _override(self, **changes: object) -> None:
        self._rig.override(self._rig.overrides.with_light(self._id, **changes), self._now)

    def _slot_info(self) -> bytes:
        white = _SLOT_INTENSITY if self._light.type == "dimmer" else _SLOT_UNDEFINED
        return b"".join(
            struct.pack(
                ">HBH", n, slot.fine, n - 1 if slot.fine else _SLOT_LABELS.get(slot.emitter, white)
            )
            for n, slot in enumerate(self._slots())
        )

    def _slot_description(self, number: int) -> bytes:
        return number.to_bytes(2) + write_text(_pick(self._slots(), number).name, _LABEL)

    def _default_slots(self) -> bytes:
        return b"".join(struct.pack(">HB", number, 0) for number in range(len(self._slots())))

    def _sensor_definition(self, number: int) -> bytes:
        sensor = _pick(self._sensors(), number)
        normal = sensor.most if sensor.description == messages.UNTESTED else 0
        ranges = struct.pack(">BB2xhhhhx", number, _SENSOR_ITEMS, 0, sensor.most, 0, normal)
        return ranges + write_text(sensor.description, _LABEL)

    def _sensor_value(self, number: int) -> bytes:
        value = _pick(self._sensors(), number).value
        if value is None:  # RDM has no "unknown", and a zero would say that all is well.
            raise NackError(Nack.HARDWARE_FAULT)
        return struct.pack(">Bh6x", number, value)

    def _reset_sensor(self, number: int) -> bytes:
        """There are no recorded values to reset."""
        return struct.pack(">B8x", number) if number == _ALL_SENSORS else self._sensor_value(number)

    def _set_identify(self, on: int) -> None:
        self._rig.flash([self._id], _pick((-math.inf, math.inf), on), self._now)

    def _set_selftest(self, number: int) -> None:
        if number == 0:
            self._rig.cancel_selftest(self._chain.id)
        elif number not in (1, 0xFF):
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        elif not self._rig.health(self._chain.id).testing:
            try:
                self._rig.begin_selftest(self._chain.id, force=True)  # It is the console that asks.
            except RefusedError:
                raise NackError(Nack.HARDWARE_FAULT) from None

    def _selftest_description(self, number: int) -> bytes:
        return bytes([number]) + _pick((b"Test every LED of the chain",), number - 1)

    def _status(self, least: int, *, only_news: bool = False) -> bytes:
        if not only_news <= least <= messages.ERROR:
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        if least in (messages.NONE, messages.LAST):
            return self._mailbox.last * least
        return self._mailbox.collect(*self._troubles(), least, only_news=only_news)

    def _status_description(self, status_id: int) -> bytes:
        if status_id not in messages.DESCRIPTIONS:
            raise NackError(Nack.DATA_OUT_OF_RANGE)
        return messages.DESCRIPTIONS[status_id].encode()


def _pick(choices: Sequence[T], index: int) -> T:
    if not 0 <= index < len(choices):
        raise NackError(Nack.DATA_OUT_OF_RANGE)
    return choices[index]


def _arguments(handler: _Handler, data: bytes) -> tuple[object, ...]:
    if handler.takes is None and len(data) <= _LABEL:
        return (data,)
    if handler.takes is None or len(data) != struct.calcsize(f">{handler.takes}"):
        raise NackError(Nack.FORMAT_ERROR)
    return struct.unpack(f">{handler.takes}", data)


_R = Responder
_GETS: dict[int, _Handler] = {
    Pid.QUEUED_MESSAGE: _Handler(lambda r, least: r._status(least, only_news=True), "B"),
    Pid.STATUS_MESSAGES: _Handler(_R._status, "B"),
    Pid.STATUS_ID_DESCRIPTION: _Handler(_R._status_description, "H"),
    Pid.SUPPORTED_PARAMETERS: _Handler(_R._supported),
    Pid.DEVICE_INFO: _Handler(_R._device_info),
    Pid.PRODUCT_DETAIL_ID_LIST: _Handler(lambda _: _DETAIL_LED.to_bytes(2)),
    Pid.DEVICE_MODEL_DESCRIPTION: _Handler(lambda r: profile.model_name(r._light).encode()),
    Pid.MANUFACTURER_LABEL: _Handler(lambda _: profile.MANUFACTURER.encode()),
    Pid.DEVICE_LABEL: _Handler(_R._label),
    Pid.FACTORY_DEFAULTS: _Handler(lambda r: bytes([r._id not in r._rig.overrides.lights])),
    Pid.SOFTWARE_VERSION_LABEL: _Handler(lambda _: __version__.encode()),
    Pid.DMX_PERSONALITY: _Handler(_R._personality),
    Pid.DMX_PERSONALITY_DESCRIPTION: _Handler(_R._personality_description, "B"),
    Pid.DMX_START_ADDRESS: _Handler(lambda r: r._dmx.address.to_bytes(2)),
    Pid.SLOT_INFO: _Handler(_R._slot_info),
    Pid.SLOT_DESCRIPTION: _Handler(_R._slot_description, "H"),
    Pid.DEFAULT_SLOT_VALUE: _Handler(_R._default_slots),
    Pid.SENSOR_DEFINITION: _Handler(_R._sensor_definition, "B"),
    Pid.SENSOR_VALUE: _Handler(_R._sensor_value, "B"),
    Pid.IDENTIFY_DEVICE: _Handler(lambda r: bytes([r._rig.is_flashing(r._id)])),
    Pid.PERFORM_SELFTEST: _Handler(lambda r: bytes([r._rig.health(r._chain.id).testing])),
    Pid.SELF_TEST_DESCRIPTION: _Handler(_R._selftest_description, "B"),
}
_SETS: dict[int, _Handler] = {
    Pid.CLEAR_STATUS_ID: _Handler(lambda r: r._mailbox.clear(r._troubles()[0])),
    Pid.DEVICE_LABEL: _Handler(_R._set_label, None),
    Pid.FACTORY_DEFAULTS: _Handler(lambda r: r._override(**dict.fromkeys(DMX_KEYS), label=None)),
    Pid.DMX_PERSONALITY: _Handler(_R._set_personality, "B"),
    Pid.DMX_START_ADDRESS: _Handler(_R._set_address, "H"),
    Pid.SENSOR_VALUE: _Handler(_R._reset_sensor, "B"),
    Pid.IDENTIFY_DEVICE: _Handler(_R._set_identify, "B"),
    Pid.PERFORM_SELFTEST: _Handler(_R._set_selftest, "B"),
}
