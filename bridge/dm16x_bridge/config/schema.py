"""The keys of the configuration file, format version 1, and their defaults."""

import math
from ipaddress import IPv4Network, IPv6Network
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from dm16x_bridge.chips.catalog import CHIPS
from dm16x_bridge.config import values as v
from dm16x_bridge.config.values import choice, number, several, whole
from dm16x_bridge.lights.curves import Curve
from dm16x_bridge.lights.light import EMITTERS, Control, LightType, OnStart
from dm16x_bridge.protocols import artnet, artnet_replies, ddp, sacn
from dm16x_bridge.wire.header import HEADER

VERSION = 1
API_PORT = 8163
UNKNOWN = "unknown"
MAX_CHIPS = 4096
MAX_OUTPUTS = 1 << 19

Flag = Annotated[bool, v.FLAG]
Port = Annotated[int, v.PORT]
Line = Annotated[int | None, whole(0, 65535)]
Level = Annotated[str, choice("low", "high")]
Shares = Annotated[tuple[float, ...] | None, several(number(0.01, 1, "share"))]
Subnets = Annotated[tuple[IPv4Network | IPv6Network, ...], several(v.SUBNET)]
StatusBit = Annotated[int | str | None, whole(0, 383, unknown=UNKNOWN)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Tls(Section):
    certificate: Annotated[str, v.FILE]
    key: Annotated[str, v.FILE]


class Api(Section):
    host: Annotated[str, v.IP] = "0.0.0.0"
    port: Port = API_PORT
    token: Annotated[
        str | None, v.matching(r"[!-~]{1,256}", "ASCII with no spaces", secret=True)
    ] = Field(default=None, repr=False)
    tls: Tls | None = None


class ArtNet(Section):
    host: Annotated[str, v.IPV4] = "0.0.0.0"
    port: Port = artnet.PORT
    first_port_address: Annotated[int, whole(0, artnet.MAX_PORT_ADDRESS)] = 0
    priority: Annotated[int, whole(0, sacn.MAX_PRIORITY)] = 100
    allow: Subnets = ()
    locked: Flag = False
    oem: Annotated[int, whole(0, 0xFFFF)] = artnet_replies.UNKNOWN_OEM
    manufacturer_id: Annotated[int, whole(1, 0x7FFF)] = artnet_replies.PROTOTYPE_MANUFACTURER


class Sacn(Section):
    host: Annotated[str, v.IP] = "0.0.0.0"
    port: Port = sacn.PORT
    multicast: Flag = True
    allow: Subnets = ()


class Ddp(Section):
    host: Annotated[str, v.IPV4] = "0.0.0.0"
    port: Port = ddp.PORT
    priority: Annotated[int, whole(0, sacn.MAX_PRIORITY)] = 100
    first_offset: Annotated[int, whole(0, ddp.MAX_OFFSET)] = 0
    allow: Subnets = ()


class OnLoss(Section):
    hold_s: Annotated[float, number(0, 86_400, "s", forever=math.inf)] = 10.0
    then: Annotated[str, choice("home", "blackout", "scene")] = "home"
    scene: Annotated[str | None, v.ID] = None
    fade_s: Annotated[float, number(0, 3600, "s")] = 2.0


class Pins(Section):
    latch: Line = None
    select: Line = None
    reset: Line = None
    enable: Line = None
    alarm: Line = None
    somode: Line = None
    iwave: Line = None
    one_shot: Line = None
    dckph: Line = None
    doutph: Line = None
    clock: Line = None
    data_out: Line = None
    data_in: Line = None


class PwmClock(Section):
    hz: Annotated[float, number(1000, 1e9, "Hz")]
    gpio: Line = None
    pwm: Annotated[str | None, v.FILE] = None
    channel: Annotated[int, whole(0, 255)] = 0


def _pwm_clock(value: object) -> object:
    if isinstance(value, str):
        return None if value.strip().lower() == "internal" else {"hz": value}
    return value


class Matrix(Section):
    rows: Annotated[tuple[int, ...], several(whole(0, 65535), lengths=range(2, 17))]
    refresh_hz: Annotated[float, number(30, 1000, "Hz")] = 120.0
    active: Level = "high"


class Power(Section):
    supply_v: Annotated[float | None, number(3, 5.5, "V")] = None
    led_supply_v: Annotated[float | None, number(1, 17, "V")] = None
    led_series_ohms: Annotated[tuple[float, ...] | None, several(number(0, 10_000, "ohms"))] = None
    led_forward_v: Annotated[tuple[float, ...] | None, several(number(0.5, 17, "V"))] = None
    package: Annotated[
        str | None,
        choice(*sorted({name for chip in CHIPS.values() for name in chip.spec.packages})),
    ] = None
    ambient_c: Annotated[float, number(-40, 85, "°C")] = 25.0
    budget_ma: Annotated[float | None, number(1, 1e7, "mA")] = None


class Heat(Section):
    dim_to: Annotated[float, number(0, 1, "share")]
    recover_s: Annotated[float, number(0, 86_400, "s")] = 60.0


class Series(Section):
    first: Annotated[int, whole(0, 383)]
    step: Annotated[int, whole(-383, 383)]


class UnknownSeries(Series):
    """What the word "unknown" stands for."""


def _series_or_unknown(value: object) -> object:
    is_unknown = isinstance(value, str) and value.strip().lower() == UNKNOWN
    return UnknownSeries.model_construct(first=0, step=0) if is_unknown else value


class Layout(Section):
    dot_correction: Series | None = None
    global_brightness: Series | None = None
    echo: Series | None = None
    open: Annotated[
        Series | None, BeforeValidator(_series_or_unknown, json_schema_input_type=Series | str)
    ] = None
    t130: StatusBit = None
    t170: StatusBit = None
    shutdown: StatusBit = None


class Chain(Section):
    id: Annotated[str, v.ID]
    name: Annotated[str | None, v.NAME] = None
    chip: Annotated[str, choice(*CHIPS)]
    count: Annotated[int, whole(1, MAX_CHIPS)] = 1
    spi: Annotated[
        str,
        v.matching(r"/.{1,200}|(?i:simulated|bitbang)", "simulated, bitbang or a device's path"),
    ]
    speed_hz: Annotated[int, whole(1000, 10**9, "Hz")] = 8_000_000
    gpio: Annotated[
        str, v.matching(r"/.{1,200}|(?i:header)", 'header, or a full path, starting with "/"')
    ] = HEADER
    pins: Pins = Field(default_factory=Pins)
    readback: Annotated[bool | None, v.FLAG] = None
    unused: Annotated[tuple[int, ...], several(whole(0, MAX_OUTPUTS), may_be_empty=True)] = ()
    mirrored: Flag = False
    trims_reversed: Flag = False
    on_stop: Annotated[str, choice("blackout", "hold")] = "blackout"
    pwm_clock: Annotated[
        PwmClock | None, BeforeValidator(_pwm_clock, json_schema_input_type=PwmClock | float | str)
    ] = None
    rext_ohms: Annotated[tuple[float, ...] | None, several(number(100, 100_000, "ohms"))] = None
    global_brightness: Annotated[tuple[int, ...] | None, several(whole(0, 65535))] = None
    dot_correction: Annotated[tuple[int, ...] | None, several(whole(0, 65535))] = None
    current_ma: Annotated[tuple[float, ...] | None, several(number(0.01, 1000, "mA"))] = None
    white_balance: Shares = None
    power: Power = Field(default_factory=Power)
    heat: Heat | None = None
    short_check_s: Annotated[float | None, number(1, 604_800, "s")] = None
    somode: Level = "low"
    bank0: Annotated[str, choice("dot_correction", "image")] = "dot_correction"
    dither: Flag = False
    matrix: Matrix | None = None
    pwm_bits: Annotated[int | None, whole(8, 16)] = None
    iwave: Level = "low"
    one_shot: Flag = False
    dckph: Level = "low"
    doutph: Level = "low"
    layout: Layout = Field(default_factory=Layout)


class Dmx(Section):
    universe: Annotated[int, whole(1, sacn.MAX_UNIVERSE)] = 1
    address: Annotated[int, whole(1, 512)] = 1
    bits: Annotated[int, choice(8, 16)] = 8
    slots_per_universe: Annotated[int | None, whole(1, 512)] = None
    mode: Annotated[str, choice("pixels", "single")] = "pixels"
    master: Flag = False
    group: Annotated[int, whole(1, MAX_OUTPUTS)] = 1


class Grid(Section):
    width: Annotated[int, whole(1, MAX_OUTPUTS)]
    serpentine: Flag = False
    rotate: Annotated[int, choice(0, 90, 180, 270)] = 0
    mirror: Flag = False


class Kelvin(Section):
    cold: Annotated[int, whole(1000, 20_000, "K")] = 6500
    warm: Annotated[int, whole(1000, 20_000, "K")] = 2700
    white: Annotated[int, whole(2000, 10_000, "K")] = 4000


class Light(Section):
    id: Annotated[str, v.ID]
    name: Annotated[str | None, v.NAME] = None
    chain: Annotated[str | None, v.ID] = None
    type: Annotated[LightType, choice(*EMITTERS)] = "dimmer"
    output: Annotated[int | None, whole(0, MAX_OUTPUTS)] = None
    outputs: Annotated[tuple[int, ...] | None, several(whole(0, MAX_OUTPUTS))] = None
    count: Annotated[int | None, whole(1, MAX_OUTPUTS)] = None
    dmx: Dmx | None = None
    curve: Annotated[Curve, number(0.1, 5, cie="cie", linear="linear", square="square")] = "cie"
    control: Annotated[Control, choice("auto", "console", "home", "htp")] = "auto"
    on_start: Annotated[OnStart, choice("restore", "off", "on")] = "restore"
    smooth_s: Annotated[float, number(0, 2, "s")] = 0.0
    transition_s: Annotated[float, number(0, 3600, "s")] = 0.0
    order: Annotated[str | None, v.matching("[A-Za-z]{1,5}", "letters such as grb")] = None
    grid: Grid | None = None
    kelvin: Kelvin = Field(default_factory=Kelvin)
    white_balance: Shares = None


class File(Section):
    version: Annotated[int, choice(VERSION)] = VERSION
    name: Annotated[str, v.NAME] = "DM16x bridge"
    discovery: Flag = True
    api: Api = Field(default_factory=Api)
    artnet: Annotated[
        ArtNet | None, BeforeValidator(v.section_or_flag, json_schema_input_type=ArtNet | bool)
    ] = Field(default_factory=ArtNet)
    sacn: Annotated[
        Sacn | None, BeforeValidator(v.section_or_flag, json_schema_input_type=Sacn | bool)
    ] = Field(default_factory=Sacn)
    ddp: Annotated[
        Ddp | None, BeforeValidator(v.section_or_flag, json_schema_input_type=Ddp | bool)
    ] = None
    on_loss: OnLoss = Field(default_factory=OnLoss)
    chains: list[Chain]
    lights: list[Light] = Field(default_factory=list)
