"""Checks a chain against its datasheet's ratings, and warns of flicker."""

import math

import numpy as np
from numpy.typing import NDArray

from dm16x_bridge.config import schema
from dm16x_bridge.config.model import BITBANG, Chain
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.trims import spread
from dm16x_bridge.hardware.chips import currents
from dm16x_bridge.hardware.chips.settings import DITHER_HZ, ChainSettings
from dm16x_bridge.hardware.linux import pwm
from dm16x_bridge.text import either

FLICKER_HZ = 100
_ROW_CALLS_S = 100e-6  # An estimate, for a row's seven calls to the kernel of a Raspberry Pi.
_MIN_OUTPUT_V = 1.0  # The datasheets' currents are measured there.
# The voltage at a conducting output, as a share of a DM63x's supply.
_RECOMMENDED_SHARE = 0.5
_SHORT_SHARE = 0.65
_HEAT_KEYS = ("supply_v", "led_supply_v", "led_forward_v", "package")


def pwm_clock_hz(clock: schema.PwmClock | None) -> float | None:
    """Returns the rate that reaches the GCK pin. A Raspberry Pi cannot make every rate."""
    if clock is None:
        return None
    return pwm.pi_rate_hz(clock.hz) if _is_made_by_a_pi(clock) else clock.hz


def _is_made_by_a_pi(clock: schema.PwmClock | None) -> bool:
    if clock is None:
        return False
    return clock.gpio is not None or (clock.pwm is not None and pwm.is_on_a_pi(clock.pwm))


def check_clocks(
    entry: schema.Chain, settings: ChainSettings, place: Place, *, simulated: bool
) -> None:
    """Checks the data clock and the PWM clock against the chip's limits."""
    spec = settings.spec
    chip = spec.name.upper()
    limits = spec.max_clocks
    at_3v3 = spec.max_clocks_at_3v3
    if at_3v3 and entry.power.supply_v and entry.power.supply_v < 4.5:
        limits = at_3v3
        chip += " at 3.3 V"
    if entry.speed_hz > limits.data_hz:
        (place / "speed_hz").error(
            f'"speed_hz" is {_mhz(entry.speed_hz)}, '
            f"but the {chip} takes at most {_mhz(limits.data_hz)}."
        )
    elif at_3v3 and entry.speed_hz > at_3v3.data_hz and not entry.power.supply_v:
        (place / "speed_hz").warn(f"a {chip} takes more than {_mhz(at_3v3.data_hz)} only at 5 V.")
    clock_place = place / "pwm_clock"
    hz = settings.pwm_clock_hz
    asked_hz = entry.pwm_clock.hz if entry.pwm_clock else 0.0
    if hz is None:
        if not (spec.internal_clock_hz or simulated or clock_place.unreadable):
            clock_place.warn(
                f'the {chip} stays dark without a clock on GCK. State it as "pwm_clock".'
            )
    elif max(hz, asked_hz) > limits.pwm_hz:
        clock_place.error(f"the {chip} takes a PWM clock of at most {_mhz(limits.pwm_hz)}.")
    elif hz < spec.min_pwm_clock_hz:
        clock_place.error(
            f"the {chip} needs a PWM clock of at least {_mhz(spec.min_pwm_clock_hz)}."
        )
    else:
        if not math.isclose(hz, asked_hz, rel_tol=0.01):
            clock_place.warn(
                f"a Raspberry Pi cannot make {_mhz(asked_hz)}, so the clock will run at "
                f"{_mhz(hz)}.\nIt can make 50 MHz divided by a whole number: 25, 16.67, 12.5, "
                "10 MHz and so on."
            )
        _check_refresh(settings, hz, clock_place)
    _warn_of_modes(settings, place)


def _warn_of_modes(settings: ChainSettings, place: Place) -> None:
    """Warns of settings that flicker, distort the levels or lose brightness."""
    if settings.matrix and settings.matrix.refresh_hz < FLICKER_HZ:
        (place / "matrix").warn(f"a matrix that is scanned below {FLICKER_HZ} Hz will flicker.")
    if settings.one_shot and settings.iwave_high:
        (place / "one_shot").warn('with "iwave: high", the repeated latches distort the levels.')
    if settings.pwm_bits and settings.top_duty < 0.9:
        (place / "pwm_bits").warn(
            f"in this mode full is a duty of {settings.top_duty:.1%}, since Linux cannot restart "
            'the PWM counter in time. 11 to 15 bits with "iwave: low" keep full brightness.'
        )


def _check_refresh(settings: ChainSettings, hz: float, place: Place) -> None:
    period = settings.spec.pwm_period_clocks
    if hz / period < FLICKER_HZ:
        place.warn(
            f"the light will flicker: {_mhz(hz)} gives a refresh rate of {hz / period:.0f} Hz. "
            f"Use at least {_mhz(FLICKER_HZ * period)}."
        )
    elif settings.dither and hz / period < DITHER_HZ:
        place.warn(f'"dither" will flicker below {_mhz(DITHER_HZ * period)}.')


def check_scan(chain: Chain, place: Place) -> None:
    """Warns if a scanned matrix leaves its rows too little time to be lit.

    A row is dark while it is loaded, and has to be lit for a whole PWM period after that.
    """
    settings = chain.settings
    matrix = settings.matrix
    if matrix is None:
        return
    dark_s = chain.frame_s + _ROW_CALLS_S
    period_s = 1 / settings.refresh_hz if settings.refresh_hz else 0.0
    lit_s = matrix.turn_s - dark_s
    if lit_s >= max(period_s, matrix.turn_s / 4):
        return
    fastest_hz = int(1 / (matrix.rows * (dark_s + max(period_s, dark_s / 3))))
    remedies = ['raise "speed_hz"' if chain.wiring.spi != BITBANG else "use an SPI device"]
    if lit_s >= matrix.turn_s / 4:
        cause = f"and its {1e6 * lit_s:.0f} µs of light are less than one PWM period"
        needed_hz = math.ceil(settings.spec.pwm_period_clocks / lit_s / 1e5) * 1e5
        if _is_made_by_a_pi(chain.wiring.pwm_clock):
            needed_hz = pwm.PI_SOURCE_HZ / max(pwm.PI_SOURCE_HZ // needed_hz, 1)
        if needed_hz <= settings.spec.max_clocks.pwm_hz:
            remedies = [f'raise "pwm_clock" to {_mhz(needed_hz)}']
    else:
        cause = "which is more than three quarters"
    if fastest_hz >= FLICKER_HZ:
        remedies.append(f'lower "refresh_hz" to {fastest_hz}')
    remedy = ", or ".join(remedies)
    (place / "matrix").warn(
        f"the light will flicker: loading a row takes about {1e6 * dark_s:.0f} µs of its "
        f"{1e6 * matrix.turn_s:.0f} µs, {cause}.\n{remedy[0].upper()}{remedy[1:]}."
    )


def check_power(entry: schema.Chain, settings: ChainSettings, chain_place: Place) -> None:
    """Checks the currents, the voltages and the heat, as far as the entry states them."""
    spec = settings.spec
    power = entry.power
    place = chain_place / "power"
    chip = spec.name.upper()
    if power.supply_v and power.supply_v < spec.min_supply_v:
        (place / "supply_v").error(f"the {chip} needs at least {spec.min_supply_v} V.")
    if power.package and power.package not in spec.packages:
        (place / "package").error(f"the {chip} comes as {either(spec.packages)}.")
        return
    currents_ma = currents.output_currents_ma(settings)
    missing = [key for key in _HEAT_KEYS if getattr(power, key) is None]
    # "supply_v" alone asks for no check of the heat, since it also sets the limits of the clocks.
    wants_heat = any(key not in missing for key in _HEAT_KEYS if key != "supply_v")
    if currents_ma is None:
        if (power.budget_ma or wants_heat) and not (chain_place / "rext_ohms").unreadable:
            place.error('"power" needs "rext_ohms", to know the currents.')
        return
    peak_ma = (
        currents.set_current_ma(spec, min(settings.rext_ohms))
        if spec.trims_by_pwm
        else currents_ma.max()
    )
    if peak_ma > spec.max_output_ma:
        (chain_place / "rext_ohms").error(
            f"this gives {peak_ma:.0f} mA, but the {chip} is rated for {spec.max_output_ma} mA an "
            "output.\nUse a larger resistor."
        )
    if wants_heat and missing:
        place.warn(f"the chips' heat is not checked without {' and '.join(missing)}.")
    if power.supply_v and power.led_supply_v and power.led_forward_v:
        output_v = _output_volts(power, settings, currents_ma, place)
        _check_output_volts(output_v, power.supply_v, settings, place / "led_supply_v")
        if power.package:
            _check_heat(power, settings, output_v, place)


def _output_volts(
    power: schema.Power, settings: ChainSettings, currents_ma: NDArray[np.float64], place: Place
) -> list[float]:
    """Returns what is left of the LED supply at each conducting output."""
    lengths = dict.fromkeys((2, 3, 4, 5), "repeated") | {settings.pins: "one each"}

    def for_each_pin(key: str) -> NDArray[np.float64]:
        values = getattr(power, key) or (0.0,)
        return np.resize(spread(values, len(values), lengths, place / key), settings.pins)

    led_v = for_each_pin("led_forward_v")
    resistor_v = for_each_pin("led_series_ohms") * currents_ma[: settings.pins] / 1000
    output_v = (power.led_supply_v or 0.0) - led_v - resistor_v
    return [round(float(volts), 3) for volts in output_v]


def _check_output_volts(
    output_v: list[float], supply_v: float, settings: ChainSettings, place: Place
) -> None:
    if min(output_v) < _MIN_OUTPUT_V:
        place.warn(
            f"an output is left with {min(output_v):.1f} V and needs about {_MIN_OUTPUT_V:g} V. "
            "Its current will sag, and a good LED can read as open."
        )
    share = max(output_v) / supply_v
    if "short" in settings.spec.detects and share > _RECOMMENDED_SHARE:
        outcome = (
            "over 65% of the chip's supply, so a good LED will read as shorted"
            if share > _SHORT_SHARE
            else "over the recommended 50% of the chip's supply, so a good LED may read as shorted"
        )
        place.warn(
            f"an output is left with {max(output_v):.1f} V, {outcome}.\n"
            'Lower the LED supply, or fit a series resistor and state it as "led_series_ohms".'
        )


def _check_heat(
    power: schema.Power, settings: ChainSettings, output_v: list[float], place: Place
) -> None:
    assert power.supply_v and power.package
    conducting_v = [max(volts, 0) for volts in output_v]
    watts = max(currents.chip_watts(settings, power.supply_v, conducting_v))
    allowed = currents.allowed_watts(settings.spec, power.package, power.ambient_c)
    if watts > allowed:
        place.warn(
            f"at full a chip dissipates {watts:.2f} W, above the power rating of {allowed:.2f} W "
            f"for {power.package.upper()} at {power.ambient_c:g} °C. "
            "Lower the current or the LED supply."
        )


def _mhz(hz: float) -> str:
    return f"{hz / 1e6:.4g} MHz"
