"""Defines the file's keys in format version 1, with their defaults, labels and help."""

import math
from dataclasses import replace
from ipaddress import IPv4Network, IPv6Network
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from dm16x_bridge.config import times, values
from dm16x_bridge.config.labels import Label
from dm16x_bridge.config.values import choice, number, several, whole
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.linux.header import HEADER
from dm16x_bridge.lights.curves import Curve
from dm16x_bridge.lights.light import EMITTERS, Control, LightType, OnStart
from dm16x_bridge.protocols import artnet, artnet_replies, ddp, sacn

VERSION = 1
API_PORT = 8163
UNKNOWN = "unknown"
MAX_CHIPS = 4096
MAX_PLAYLIST = 500
MAX_OUTPUTS = 1 << 19

Flag = Annotated[bool, values.FLAG]
Port = Annotated[int, values.PORT]
GpioLine = Annotated[int | None, whole(0, 65535)]
PinLevel = Annotated[str, choice("low", "high")]
Shares = Annotated[tuple[float, ...] | None, several(number(0.01, 1, "share"))]
Subnets = Annotated[tuple[IPv4Network | IPv6Network, ...], several(values.SUBNET)]
StatusBit = Annotated[int | str | None, whole(0, 383, unknown=UNKNOWN)]

_PIN_LEVELS: dict[object, str] = {"low": "Low", "high": "High"}
_HOST = Label(
    "Interface", "The address of this machine to listen on. 0.0.0.0 is all of them.", advanced=True
)
_PORT = Label("Port", "The UDP port.", advanced=True)
_ALLOW = Label(
    "Allowed senders",
    "The subnets that may send, such as 10.0.0.0/8.",
    empty="anyone",
    advanced=True,
)
_PRIORITY = Label("Priority", "What it counts as against sACN, from 0 to 200.", advanced=True)


class Section(BaseModel):
    """Serves as the base of the file's sections, which refuse unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Tls(Section):
    """Names the certificate and the key that encrypt the API."""

    certificate: Annotated[str, values.FILE, Label("Certificate", "The full path of a PEM file.")]
    key: Annotated[str, values.FILE, Label("Private key", "The full path of a PEM file.")]


class Api(Section):
    """Says where the API and the page listen, and how they are protected."""

    host: Annotated[str, values.IP, _HOST] = "0.0.0.0"
    port: Annotated[Port, Label("Port", "The TCP port of the API and the page.")] = API_PORT
    token: Annotated[
        str | None,
        values.matching(r"[!-~]{1,256}", "ASCII with no spaces", secret=True),
        Label("Token", "Leave it out, and the bridge makes a strong one."),
    ] = Field(default=None, repr=False)
    tls: Annotated[Tls | None, Label("TLS", "Encrypts the API and the page.")] = None


class ArtNet(Section):
    """Says how Art-Net is received, and how the node presents itself."""

    host: Annotated[str, values.IPV4, _HOST] = "0.0.0.0"
    port: Annotated[Port, _PORT] = artnet.PORT
    first_port_address: Annotated[
        int,
        whole(0, artnet.MAX_PORT_ADDRESS),
        Label("First Port-Address", "The Art-Net universe that counts as universe 1 here."),
    ] = 0
    priority: Annotated[int, whole(0, sacn.MAX_PRIORITY), _PRIORITY] = 100
    allow: Annotated[Subnets, _ALLOW] = ()
    locked: Annotated[
        Flag,
        Label("Locked", "Refuses changes that consoles make by ArtAddress and RDM.", advanced=True),
    ] = False
    oem: Annotated[
        int,
        whole(0, 0xFFFF),
        Label("OEM code", "What poll replies give as the product.", advanced=True),
    ] = artnet_replies.UNKNOWN_OEM
    manufacturer_id: Annotated[
        int, whole(1, 0x7FFF), Label("Manufacturer id", "RDM UIDs start with it.", advanced=True)
    ] = artnet_replies.PROTOTYPE_MANUFACTURER


class Sacn(Section):
    """Says how sACN is received."""

    host: Annotated[str, values.IP, _HOST] = "0.0.0.0"
    port: Annotated[Port, _PORT] = sacn.PORT
    multicast: Annotated[
        Flag, Label("Multicast", "Joins the groups of the patched universes.", advanced=True)
    ] = True
    allow: Annotated[Subnets, _ALLOW] = ()


class Ddp(Section):
    """Says how DDP is received."""

    host: Annotated[str, values.IPV4, _HOST] = "0.0.0.0"
    port: Annotated[Port, _PORT] = ddp.PORT
    priority: Annotated[int, whole(0, sacn.MAX_PRIORITY), _PRIORITY] = 100
    first_offset: Annotated[
        int,
        whole(0, ddp.MAX_OFFSET),
        Label("First offset", "The offset of your first patched slot.", advanced=True),
    ] = 0
    allow: Annotated[Subnets, _ALLOW] = ()


class OnLoss(Section):
    """Says what the lights do when the last console falls silent."""

    hold_s: Annotated[
        float,
        number(0, 86_400, "s", forever=math.inf),
        Label("Hold for", 'How long the last look stays. It may be "forever".'),
    ] = 10.0
    then: Annotated[
        str,
        choice("home", "blackout", "scene", "show", "playlist"),
        Label(
            "Then",
            "What the lights do after the hold.",
            choices={
                "home": "Go to the home state",
                "blackout": "Turn off",
                "scene": "Recall a scene",
                "show": "Loop a show",
                "playlist": "Loop a playlist",
            },
        ),
    ] = "home"
    scene: Annotated[
        str | None, values.ID, Label("Scene", "Scenes are stored on the Lights tab.")
    ] = None
    show: Annotated[str | None, values.ID, Label("Show", "Shows are stored on the Shows tab.")] = (
        None
    )
    playlist: Annotated[
        str | None, values.ID, Label("Playlist", "Playlists are made on the Schedule tab.")
    ] = None
    fade_s: Annotated[float, number(0, 3600, "s"), Label("Fade", "How long that change takes.")] = (
        2.0
    )


class StartPlaylist(Section):
    """Names the playlist that loops from the start."""

    playlist: Annotated[str, values.ID, Label("Playlist", "The id of the playlist.")]


_SHOWS = several(values.ID, range(MAX_PLAYLIST + 1), may_be_empty=True)
# `config/playlists.py` takes a playlist out of `on_start` first, so this only describes it.
_START = {"anyOf": [values.ID.json_schema, {"type": "object", "required": ["playlist"]}]}


class Player(Section):
    """Says what plays by itself."""

    on_start: Annotated[
        tuple[str, ...],
        replace(_SHOWS, json_schema={"anyOf": [_START, {"type": "array", "items": _START}]}),
        Label("Loop at the start", "The ids of shows, or of one playlist.", empty="none"),
    ] = ()


class PlaylistItem(Section):
    """Names a show or a scene of a playlist."""

    show: Annotated[str | None, values.ID, Label("Show", "The id of the show to play.")] = None
    scene: Annotated[str | None, values.ID, Label("Scene", "The id of the scene to show.")] = None
    seconds: Annotated[
        float | None, number(0.1, 86_400, "s"), Label("Stays for", "It includes the fade.")
    ] = None
    fade_s: Annotated[
        float | None,
        number(0, 3600, "s"),
        Label("Fade", "How long it takes to fade in.", empty="1"),
    ] = None


class Playlist(Section):
    """Lists shows and scenes that play one after another."""

    name: Annotated[str | None, values.NAME, Label("Name")] = None
    shuffle: Annotated[Flag, Label("Shuffle", "Plays the items in a random order.")] = False
    items: Annotated[
        tuple[PlaylistItem | str, ...], Label("Items", "An id alone is a show.", in_form=False)
    ]


class Location(Section):
    """Says where the lights are, for the schedule's sun and clock."""

    latitude: Annotated[
        float | None,
        times.degrees(90, "n", "s"),
        Label("Latitude", "In degrees, such as 52.52. South is negative."),
    ] = None
    longitude: Annotated[
        float | None,
        times.degrees(180, "e", "w"),
        Label("Longitude", "In degrees, such as 13.4. West is negative."),
    ] = None
    time_zone: Annotated[
        str | None, times.ZONE, Label("Time zone", "Such as Europe/Berlin.", empty="the machine's")
    ] = None


class Dates(Section):
    """Gives the first and the last day of a rule's season."""

    start: Annotated[
        times.Date, times.DATE, Label("First day", "Month and day, such as 12-01.")
    ] = Field(alias="from")
    to: Annotated[times.Date, times.DATE, Label("Last day", "Such as 01-06.")]


def _dates(value: object) -> object:
    """Reads the short form of `dates`, which is one day."""
    return {"from": value, "to": value} if isinstance(value, str) else value


class Rule(Section):
    """Says what plays, or what the master is, at certain times. Or it asks for a self-test."""

    start: Annotated[
        times.TimeOfDay | None, times.TIME, Label("From", "Such as 08:00, or sunset-30m.")
    ] = Field(default=None, alias="from")
    to: Annotated[times.TimeOfDay | None, times.TIME, Label("To", "It may be past midnight.")] = (
        None
    )
    at: Annotated[times.TimeOfDay | None, times.TIME, Label("At", "The self-test's time.")] = None
    days: Annotated[
        frozenset[int] | None, times.WEEKDAYS, Label("Days", "Such as [sat, sun], or mon-fri.")
    ] = None
    dates: Annotated[
        Dates | None,
        BeforeValidator(_dates, json_schema_input_type=Dates | str),
        Label("Dates", "The part of the year in which the rule holds."),
    ] = None
    playlist: Annotated[str | None, values.ID, Label("Playlist", "The playlist to loop.")] = None
    show: Annotated[str | None, values.ID, Label("Show", "The show to loop.")] = None
    scene: Annotated[str | None, values.ID, Label("Scene", "The scene to show.")] = None
    master: Annotated[float | None, number(0, 1, "share"), Label("Master", "Such as 30%.")] = None
    selftest: Annotated[Flag, Label("Self-test", "Tests the LEDs of every chain.")] = False


class TriggerAddress(Section):
    """Gives the slot that chooses a trigger."""

    universe: Annotated[int, whole(1, sacn.MAX_UNIVERSE), Label("Universe", "Counted from 1.")]
    address: Annotated[int, whole(1, 512), Label("Address", "The slot, from 1 to 512.")] = 1


class Trigger(Section):
    """Names the scene, the show or the playlist for one value of that slot."""

    scene: Annotated[str | None, values.ID, Label("Scene", "The id of the scene to recall.")] = None
    show: Annotated[str | None, values.ID, Label("Show", "The id of the show to play.")] = None
    playlist: Annotated[str | None, values.ID, Label("Playlist", "The id of the playlist.")] = None
    loop: Annotated[Flag, Label("Loop", "The show or playlist starts again at its end.")] = False


class Triggers(Section):
    """Lets a desk recall scenes and shows from one slot."""

    dmx: Annotated[TriggerAddress, Label("Slot", "Its value 1 chooses the list's first entry.")]
    list: Annotated[tuple[Trigger, ...], Label("List", "An entry for each value, from 1 on.")]


class Pins(Section):
    """Gives the GPIO line that each pin of a chain's chips is wired to."""

    latch: Annotated[
        GpioLine, Label("Latch GPIO", "The GPIO number, not the number of the header's pin.")
    ] = None
    select: Annotated[
        GpioLine, Label("Select GPIO", "Wired to SELBK on a DM163, or to MSEL on a DM164.")
    ] = None
    reset: Annotated[GpioLine, Label("Reset GPIO", "Wired to RST_B.")] = None
    enable: Annotated[
        GpioLine,
        Label("Enable GPIO", "Wired to EN_B, which turns all outputs off.", empty="not wired"),
    ] = None
    alarm: Annotated[
        GpioLine,
        Label(
            "Alarm GPIO",
            "Wired to ALARM, which reports an open LED.",
            empty="not wired",
            advanced=True,
        ),
    ] = None
    somode: Annotated[
        GpioLine,
        Label(
            "SOMODE GPIO",
            "Only if SOMODE is wired to a GPIO, and not tied high or low.",
            empty="not wired",
            advanced=True,
        ),
    ] = None
    iwave: Annotated[
        GpioLine,
        Label(
            "IWAVE GPIO",
            "Only if IWAVE is wired to a GPIO, and not tied high or low.",
            empty="not wired",
            advanced=True,
        ),
    ] = None
    one_shot: Annotated[
        GpioLine,
        Label(
            "One-shot GPIO",
            "Only if that pin is wired to a GPIO, and not tied high or low.",
            empty="not wired",
            advanced=True,
        ),
    ] = None
    dckph: Annotated[
        GpioLine,
        Label(
            "DCKPH GPIO",
            "Only if DCKPH is wired to a GPIO, and not tied high or low.",
            empty="not wired",
            advanced=True,
        ),
    ] = None
    doutph: Annotated[
        GpioLine,
        Label(
            "DOUTPH GPIO",
            "Only if DOUTPH is wired to a GPIO, and not tied high or low.",
            empty="not wired",
            advanced=True,
        ),
    ] = None
    clock: Annotated[GpioLine, Label("Clock GPIO", "Wired to DCK of every chip.")] = None
    data_out: Annotated[
        GpioLine, Label("Data out GPIO", "Wired to the first chip's serial input.")
    ] = None
    data_in: Annotated[
        GpioLine, Label("Data in GPIO", "Wired to the last chip's serial output, for readback.")
    ] = None


class PwmClock(Section):
    """Describes the clock on the chips' GCK pin, and what makes it."""

    hz: Annotated[
        float, number(1000, 1e9, "Hz"), Label("Clock rate", "The rate on GCK, such as 16 MHz.")
    ]
    gpio: Annotated[
        GpioLine,
        Label(
            "PWM GPIO",
            "The Raspberry Pi pin on which the bridge makes the clock, such as 18.",
            empty="an oscillator makes it",
        ),
    ] = None
    pwm: Annotated[
        str | None,
        values.FILE,
        Label(
            "PWM chip",
            "On other boards: its folder, such as /sys/class/pwm/pwmchip0.",
            advanced=True,
        ),
    ] = None
    channel: Annotated[
        int, whole(0, 255), Label("PWM channel", "The channel of that PWM chip.", advanced=True)
    ] = 0


def _pwm_clock(value: object) -> object:
    """Reads the short forms of `pwm_clock`: a rate alone, or "internal"."""
    if isinstance(value, str):
        return None if value.strip().lower() == "internal" else {"hz": value}
    return value


class Matrix(Section):
    """Describes LEDs in rows that are lit one after another."""

    rows: Annotated[
        tuple[int, ...],
        several(whole(0, 65535), lengths=range(2, 17)),
        Label("Row GPIOs", "One for each row, from the top, with commas between."),
    ]
    refresh_hz: Annotated[
        float,
        number(30, 1000, "Hz"),
        Label("Scan rate", "How often all rows are lit. Below 100 Hz it flickers."),
    ] = 120.0
    active: Annotated[
        PinLevel,
        Label("Row is on when", "The level of the GPIO that lights its row.", choices=_PIN_LEVELS),
    ] = "high"


class Power(Section):
    """Gives a chain's voltages and its current budget."""

    supply_v: Annotated[
        float | None,
        number(3, 5.5, "V"),
        Label("Chip supply", "The voltage that the chips run on.", advanced=True),
    ] = None
    led_supply_v: Annotated[
        float | None,
        number(1, 17, "V"),
        Label("LED supply", "The voltage that feeds the LEDs.", advanced=True),
    ] = None
    led_series_ohms: Annotated[
        tuple[float, ...] | None,
        several(number(0, 10_000, "ohms")),
        Label(
            "Series resistors", "One value, or a list that repeats along the chain.", advanced=True
        ),
    ] = None
    led_forward_v: Annotated[
        tuple[float, ...] | None,
        several(number(0.5, 17, "V")),
        Label(
            "LED forward voltage",
            "One value, or a list that repeats along the chain.",
            advanced=True,
        ),
    ] = None
    package: Annotated[
        str | None,
        choice(*sorted({name for chip in CHIPS.values() for name in chip.spec.packages})),
        Label(
            "Package", "With the voltages, it tells whether a chip will get too hot.", advanced=True
        ),
    ] = None
    ambient_c: Annotated[
        float,
        number(-40, 85, "°C"),
        Label("Air temperature", "The warmest air around the chips.", advanced=True),
    ] = 25.0
    budget_ma: Annotated[
        float | None,
        number(1, 1e7, "mA"),
        Label(
            "Current budget", "The whole chain is dimmed when it would draw more.", empty="no limit"
        ),
    ] = None


class Heat(Section):
    """Says how a chain is dimmed while a chip is too hot."""

    dim_to: Annotated[
        float, number(0, 1, "share"), Label("Dim to", "A share of full, such as 50%.")
    ]
    recover_s: Annotated[
        float,
        number(0, 86_400, "s"),
        Label("Recover after", "How long the chips must be cool before the dimming ends."),
    ] = 60.0


class Series(Section):
    """Says where a row of fields lies in a DM164's register."""

    first: Annotated[
        int | None, whole(0, 383), Label("First bit", "The lowest bit of the first field.")
    ] = None
    step: Annotated[
        int | None,
        whole(-383, 383),
        Label("Step", "From one field to the next. It may be negative."),
    ] = None
    bits: Annotated[
        tuple[int, ...] | None,
        several(whole(0, 383)),
        Label("Bits", "The lowest bit of each field, where they are not evenly spaced."),
    ] = None


class UnknownSeries(Series):
    """Stands for the word "unknown" in place of a series."""


def _series_or_unknown(value: object) -> object:
    is_unknown = isinstance(value, str) and value.strip().lower() == UNKNOWN
    return UnknownSeries.model_construct(first=0, step=0) if is_unknown else value


SeriesOrUnknown = Annotated[
    Series | None, BeforeValidator(_series_or_unknown, json_schema_input_type=Series | str)
]


class Layout(Section):
    """Says where a DM164 keeps its trims and its flags."""

    dot_correction: Annotated[SeriesOrUnknown, Label("Dot correction bits")] = None
    global_brightness: Annotated[SeriesOrUnknown, Label("Global brightness bits")] = None
    echo: Annotated[Series | None, Label("Echo bits")] = None
    open: Annotated[SeriesOrUnknown, Label("Open flags")] = None
    t130: Annotated[StatusBit, Label("130 °C flag")] = None
    t170: Annotated[StatusBit, Label("170 °C flag")] = None
    shutdown: Annotated[StatusBit, Label("Shutdown flag")] = None


class Chain(Section):
    """Describes chips of one type that are wired one after another on a bus."""

    id: Annotated[
        str,
        values.ID,
        Label("Id", "Home Assistant's entities follow the id, so keep it.", advanced=True),
    ]
    name: Annotated[str | None, values.NAME, Label("Name")] = None
    chip: Annotated[str, choice(*CHIPS), Label("Chip", "As printed on the chips.")]
    count: Annotated[
        int, whole(1, MAX_CHIPS), Label("Chips", "How many are joined in this chain.")
    ] = 1
    spi: Annotated[
        str,
        values.matching(
            r"/.{1,200}|(?i:simulated|bitbang)", "simulated, bitbang or a device's path"
        ),
        Label(
            "Bus",
            "Each chain needs a bus to itself.",
            choices={"bitbang": "Any GPIOs (slow)", "simulated": "Simulated"},
        ),
    ]
    speed_hz: Annotated[
        int, whole(1000, 10**9, "Hz"), Label("Data clock", "Lower it if the wires are long.")
    ] = 8_000_000
    gpio: Annotated[
        str,
        values.matching(r"/.{1,200}|(?i:header)", 'header, or a full path, starting with "/"'),
        Label(
            "GPIO chip",
            '"header" finds a Raspberry Pi\'s own. Or give a path, such as /dev/gpiochip1.',
            advanced=True,
        ),
    ] = HEADER
    pins: Annotated[Pins, Label("Pins")] = Field(default_factory=Pins)
    readback: Annotated[
        bool | None,
        values.FLAG,
        Label("Readback", "The last chip's serial output is wired to MISO, so faults can be read."),
    ] = None
    unused: Annotated[
        tuple[int, ...],
        several(whole(0, MAX_OUTPUTS), may_be_empty=True),
        Label(
            "Outputs with no LED",
            "They never count as faults. List only those that a light has.",
            empty="none",
        ),
    ] = ()
    mirrored: Annotated[
        Flag,
        Label("Outputs mirrored", "Each chip's outputs run the other way round.", advanced=True),
    ] = False
    trims_reversed: Annotated[
        Flag,
        Label(
            "Trims reversed", "The chips take their currents in the opposite order.", advanced=True
        ),
    ] = False
    on_stop: Annotated[
        str,
        choice("blackout", "hold"),
        Label(
            "When the bridge stops",
            "Nothing watches the chips while it is stopped.",
            choices={"blackout": "Go dark", "hold": "Keep the look"},
            advanced=True,
        ),
    ] = "blackout"
    pwm_clock: Annotated[
        PwmClock | None,
        BeforeValidator(_pwm_clock, json_schema_input_type=PwmClock | float | str),
        Label(
            "PWM clock",
            "A clock on the GCK pin. A DM163 or DM164 stays dark without one.",
            shorthand="hz",
        ),
    ] = None
    rext_ohms: Annotated[
        tuple[float, ...] | None,
        several(number(100, 100_000, "ohms")),
        Label(
            "Rext",
            "The resistor on REXT, such as 2k2. With three REXT pins: one value, or red, green,"
            " blue.",
            empty="not stated",
        ),
    ] = None
    global_brightness: Annotated[
        tuple[int, ...] | None,
        several(whole(0, 65535)),
        Label("Global brightness", "The chip's raw trim, in place of LED current.", advanced=True),
    ] = None
    dot_correction: Annotated[
        tuple[int, ...] | None,
        several(whole(0, 65535)),
        Label(
            "Dot correction",
            "Raw trims: one value, or 3, 24 or one for each output.",
            advanced=True,
        ),
    ] = None
    current_ma: Annotated[
        tuple[float, ...] | None,
        several(number(0.01, 1000, "mA")),
        Label(
            "LED current",
            "One value, or one for each colour (DM163, DM164) or chip (DM633, DM634).",
            empty="as Rext sets it",
        ),
    ] = None
    white_balance: Annotated[
        Shares,
        Label(
            "White balance",
            "A share of the current for red, green and blue, such as 100%, 80%, 70%.",
            advanced=True,
        ),
    ] = None
    power: Annotated[Power, Label("Power")] = Field(default_factory=Power)
    heat: Annotated[
        Heat | None,
        Label(
            "Dim when hot", "Dims the chain while a chip reports that it is too hot.", advanced=True
        ),
    ] = None
    short_check_s: Annotated[
        float | None,
        number(1, 604_800, "s"),
        Label(
            "Look for shorts every",
            "Each check may flicker.",
            empty="only in a self-test",
            advanced=True,
        ),
    ] = None
    somode: Annotated[
        PinLevel, Label("SOMODE level", "How the pin is tied.", choices=_PIN_LEVELS, advanced=True)
    ] = "low"
    bank0: Annotated[
        str,
        choice("dot_correction", "image"),
        Label(
            "Bank 0",
            "As part of the image, it gives finer levels.",
            choices={"dot_correction": "Dot correction", "image": "Part of the image"},
            advanced=True,
        ),
    ] = "dot_correction"
    dither: Annotated[
        Flag,
        Label("Dither", "Adds finer steps near black, and costs processor time.", advanced=True),
    ] = False
    matrix: Annotated[
        Matrix | None,
        Label("Scanned matrix", "The LEDs are in rows, which GPIOs turn on one after another."),
    ] = None
    pwm_bits: Annotated[
        int | None,
        whole(8, 16),
        Label("PWM bits", "From 8 to 16. Fewer bits refresh faster.", empty="16", advanced=True),
    ] = None
    iwave: Annotated[
        PinLevel, Label("IWAVE level", "How the pin is tied.", choices=_PIN_LEVELS, advanced=True)
    ] = "low"
    one_shot: Annotated[
        Flag, Label("One-shot", "The chips run one PWM period for each latch pulse.", advanced=True)
    ] = False
    dckph: Annotated[
        PinLevel,
        Label(
            "DCKPH level", "How the first chip's pin is tied.", choices=_PIN_LEVELS, advanced=True
        ),
    ] = "low"
    doutph: Annotated[
        PinLevel,
        Label(
            "DOUTPH level", "How the last chip's pin is tied.", choices=_PIN_LEVELS, advanced=True
        ),
    ] = "low"
    layout: Annotated[
        Layout,
        Label(
            "Register layout",
            "Where a DM164 keeps its trims and flags. The guided set-up finds it.",
            in_form=False,
        ),
    ] = Field(default_factory=Layout)


class Dmx(Section):
    """Gives a light's DMX address, and what its slots mean."""

    universe: Annotated[int, whole(1, sacn.MAX_UNIVERSE), Label("Universe", "Counted from 1.")] = 1
    address: Annotated[int, whole(1, 512), Label("Address", "The first slot, from 1 to 512.")] = 1
    bits: Annotated[
        int,
        choice(8, 16),
        Label(
            "Resolution",
            "16 bits take two slots for each value.",
            choices={8: "8 bits", 16: "16 bits"},
        ),
    ] = 8
    slots_per_universe: Annotated[
        int | None,
        whole(1, 512),
        Label(
            "Slots per universe",
            "With 512, a pixel may be split between two universes.",
            empty="whole pixels",
            advanced=True,
        ),
    ] = None
    mode: Annotated[
        str,
        choice("pixels", "single"),
        Label(
            "Mode",
            "What the console controls.",
            choices={"pixels": "Each pixel", "single": "One colour for all"},
        ),
    ] = "pixels"
    master: Annotated[Flag, Label("Master slot", "A dimmer for the whole light comes first.")] = (
        False
    )
    group: Annotated[
        int,
        whole(1, MAX_OUTPUTS),
        Label(
            "Pixels in a group", "How many neighbouring pixels share their slots.", advanced=True
        ),
    ] = 1


class Grid(Section):
    """Lays out a light's pixels in rows and columns."""

    width: Annotated[
        int,
        whole(1, MAX_OUTPUTS),
        Label("Grid width", "The pixels in a row. The wire starts at the top left."),
    ]
    serpentine: Annotated[Flag, Label("Serpentine", "Every second row runs backwards.")] = False
    rotate: Annotated[
        int,
        choice(0, 90, 180, 270),
        Label("Turn", "Clockwise.", choices={0: "Not turned", 90: "90°", 180: "180°", 270: "270°"}),
    ] = 0
    mirror: Annotated[Flag, Label("Mirror", "Left and right change places.")] = False


class Kelvin(Section):
    """Gives the colour temperatures of a light's white LEDs."""

    cold: Annotated[
        int,
        whole(1000, 20_000, "K"),
        Label("Cold white", "The colour temperature of the cold LEDs."),
    ] = 6500
    warm: Annotated[
        int,
        whole(1000, 20_000, "K"),
        Label("Warm white", "The colour temperature of the warm LEDs."),
    ] = 2700
    white: Annotated[
        int, whole(2000, 10_000, "K"), Label("White", "The colour temperature of the white LEDs.")
    ] = 4000


class Light(Section):
    """Describes LEDs of one chain that are controlled together."""

    id: Annotated[
        str,
        values.ID,
        Label(
            "Id", "Scenes and Home Assistant's entities follow the id, so keep it.", advanced=True
        ),
    ]
    name: Annotated[str | None, values.NAME, Label("Name")] = None
    chain: Annotated[
        str | None, values.ID, Label("Chain", "The chain that its LEDs are wired to.")
    ] = None
    type: Annotated[
        LightType,
        choice(*EMITTERS),
        Label(
            "Type",
            "The LEDs that one pixel has.",
            choices={
                "dimmer": "Dimmer",
                "cct": "Two whites",
                "rgb": "RGB",
                "rgbw": "RGBW",
                "rgbww": "RGB and two whites",
            },
        ),
    ] = "dimmer"
    output: Annotated[
        int | None,
        whole(0, MAX_OUTPUTS),
        Label("First output", "Left out, the light follows the one before it."),
    ] = None
    outputs: Annotated[
        tuple[int, ...] | None,
        several(whole(0, MAX_OUTPUTS)),
        Label(
            "Outputs",
            "Those of the first pixel or of all pixels, in the order of the type's colours.",
        ),
    ] = None
    count: Annotated[
        int | None,
        whole(1, MAX_OUTPUTS),
        Label("Pixels", "Pixels are added and removed at the end."),
    ] = None
    dmx: Annotated[
        Dmx | None,
        Label("DMX control", "Gives the light an address, so that a console can control it."),
    ] = None
    curve: Annotated[
        Curve,
        number(0.1, 5, cie="cie", linear="linear", square="square"),
        Label(
            "Dimming curve",
            "How a level becomes brightness.",
            choices={
                "cie": "Even to the eye",
                "linear": "Linear",
                "square": "Square",
                2.2: "Gamma 2.2",
            },
            advanced=True,
        ),
    ] = "cie"
    control: Annotated[
        Control,
        choice("auto", "console", "home", "htp"),
        Label(
            "Who controls it",
            "The home state is what Home Assistant or the page last set.",
            choices={
                "auto": "Console while it sends",
                "console": "Console only",
                "home": "Home only",
                "htp": "The brighter of both",
            },
            advanced=True,
        ),
    ] = "auto"
    on_start: Annotated[
        OnStart,
        choice("restore", "off", "on"),
        Label(
            "When the bridge starts",
            "The home state to begin with.",
            choices={"restore": "As it was", "off": "Off", "on": "On"},
            advanced=True,
        ),
    ] = "restore"
    smooth_s: Annotated[
        float,
        number(0, 2, "s"),
        Label(
            "Smoothing", "Hides the steps of a console's slow 8-bit fades. Try 0.1.", advanced=True
        ),
    ] = 0.0
    transition_s: Annotated[
        float,
        number(0, 3600, "s"),
        Label("Transition", "The fade for commands that name none.", advanced=True),
    ] = 0.0
    order: Annotated[
        str | None,
        values.matching("[A-Za-z]{1,5}", "letters such as grb"),
        Label("Colour order", "How a pixel's LEDs follow each other on the outputs."),
    ] = None
    grid: Annotated[Grid | None, Label("Grid", "The pixels form rows and columns.")] = None
    kelvin: Annotated[Kelvin, Label("Whites")] = Field(default_factory=Kelvin)
    white_balance: Annotated[
        Shares,
        Label("White balance", "A share for each colour, such as 100%, 80%, 70%.", advanced=True),
    ] = None


class File(Section):
    """Describes a bridge: its protocols, its chains and its lights."""

    version: Annotated[int, choice(VERSION), Label("Format version", in_form=False)] = VERSION
    name: Annotated[
        str, values.NAME, Label("Bridge's name", "Consoles and Home Assistant show it.")
    ] = "DM16x bridge"
    discovery: Annotated[
        Flag, Label("Discovery", "Lets Home Assistant find the bridge by mDNS.")
    ] = True
    api: Annotated[Api, Label("API", "The API and the page.", in_form=False)] = Field(
        default_factory=Api
    )
    artnet: Annotated[
        ArtNet | None,
        BeforeValidator(values.section_or_flag, json_schema_input_type=ArtNet | bool),
        Label("Art-Net", "Takes levels from consoles that send Art-Net."),
    ] = Field(default_factory=ArtNet)
    sacn: Annotated[
        Sacn | None,
        BeforeValidator(values.section_or_flag, json_schema_input_type=Sacn | bool),
        Label("sACN", "Takes levels from consoles that send sACN (E1.31)."),
    ] = Field(default_factory=Sacn)
    ddp: Annotated[
        Ddp | None,
        BeforeValidator(values.section_or_flag, json_schema_input_type=Ddp | bool),
        Label("DDP", "Takes pixels from programs such as xLights."),
    ] = None
    on_loss: Annotated[OnLoss, Label("When the console falls silent")] = Field(
        default_factory=OnLoss
    )
    palettes: Annotated[
        object,
        values.PALETTES,
        Label("Palettes", 'Lists of colours such as "#ff5a00", by name.', in_form=False),
    ] = None
    player: Annotated[Player, Label("Shows")] = Field(default_factory=Player)
    triggers: Annotated[
        Triggers | None, Label("Triggers", "Recalls scenes and shows from one slot.", in_form=False)
    ] = None
    location: Annotated[
        Location | None, Label("Location", "For the schedule's sun and clock.", in_form=False)
    ] = None
    playlists: Annotated[
        dict[str, Playlist] | None,
        Label("Playlists", "Lists of shows and scenes, by id.", in_form=False),
    ] = None
    schedule: Annotated[
        list[Rule] | None,
        Label("Schedule", "Of the rules that hold at a moment, the last wins.", in_form=False),
    ] = None
    chains: Annotated[list[Chain], Label("Chains", in_form=False)]
    lights: Annotated[list[Light], Label("Lights", in_form=False)] = Field(default_factory=list)
