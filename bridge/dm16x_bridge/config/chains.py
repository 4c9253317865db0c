"""Checks a chain's entry against its chip."""

from dm16x_bridge.config import schema
from dm16x_bridge.config.layout import read_layout
from dm16x_bridge.config.model import SIMULATED, Chain, Policy
from dm16x_bridge.config.problems import Place
from dm16x_bridge.config.ratings import check_clocks, check_power, check_scan, pwm_clock_hz
from dm16x_bridge.config.trims import read_rext, read_trims
from dm16x_bridge.config.wiring import read_wiring
from dm16x_bridge.hardware.chips.catalog import CHIPS
from dm16x_bridge.hardware.chips.settings import ChainSettings, MatrixSettings
from dm16x_bridge.text import either


def read_chain(entry: schema.Chain, place: Place) -> Chain:
    """Returns the chain that an entry describes. Its mistakes are reported at `place`."""
    spec = CHIPS[entry.chip].spec
    entry = _without_foreign_features(entry, place)
    wiring = read_wiring(entry, spec, place)
    rext = read_rext(entry, spec, place)
    global_brightness, dot_correction = read_trims(entry, spec, rext, place)
    simulated = wiring.spi == SIMULATED
    matrix = None
    if scan := entry.matrix:
        matrix = MatrixSettings(len(scan.rows), scan.refresh_hz, scan.active == "high")
    settings = ChainSettings(
        spec=spec,
        count=entry.count,
        global_brightness=global_brightness,
        dot_correction=dot_correction,
        rext_ohms=rext,
        pwm_clock_hz=pwm_clock_hz(entry.pwm_clock),
        readback=simulated if entry.readback is None else entry.readback,
        has_alarm="alarm" in (spec.optional_pins if simulated else wiring.pins),
        somode_high=entry.somode == "high",
        bank0_is_image=entry.bank0 == "image",
        matrix=matrix,
        dither=entry.dither,
        pwm_bits=entry.pwm_bits,
        iwave_high=entry.iwave == "high",
        one_shot=entry.one_shot,
        dckph_high=entry.dckph == "high",
        doutph_high=entry.doutph == "high",
        layout=read_layout(entry.layout, place / "layout"),
        mirrored=entry.mirrored,
        trims_reversed=entry.trims_reversed,
    )
    _check_combinations(entry, settings, place)
    check_clocks(entry, settings, place, simulated=simulated)
    check_power(entry, settings, place)
    policy = Policy(
        budget_ma=entry.power.budget_ma,
        heat_dim_to=entry.heat.dim_to if entry.heat else None,
        heat_recover_s=entry.heat.recover_s if entry.heat else 0.0,
        short_check_s=entry.short_check_s,
        hold_at_stop=entry.on_stop == "hold",
    )
    if max(entry.unused, default=0) >= settings.outputs:
        (place / "unused").error(
            f'"unused" lists output {max(entry.unused)}, but the chain ends at '
            f"{settings.outputs - 1}."
        )
    chain = Chain(entry.id, entry.name or entry.id, settings, wiring, policy, entry.unused)
    check_scan(chain, place)
    return chain


def _without_foreign_features(entry: schema.Chain, place: Place) -> schema.Chain:
    """Reports each key that only other chips have, and returns the entry without those keys."""
    all_features = {key for chip in CHIPS.values() for key in chip.spec.features}
    other_chips_features = all_features - set(CHIPS[entry.chip].spec.features)
    foreign = entry.model_fields_set & other_chips_features
    for key in foreign:
        owners = either(name.upper() for name, chip in CHIPS.items() if key in chip.spec.features)
        hint = " Set it on the light instead." if key == "white_balance" else ""
        (place / key).error(f'the {entry.chip.upper()} has no "{key}". It needs a {owners}.{hint}')
    fields = schema.Chain.model_fields
    defaults = {key: fields[key].get_default(call_default_factory=True) for key in foreign}
    return entry.model_copy(update=defaults)


def _check_combinations(entry: schema.Chain, settings: ChainSettings, place: Place) -> None:
    """Reports keys that need another key, or that rule one out."""
    for key in ("heat", "short_check_s"):
        if getattr(entry, key) and not settings.readback and not (place / "readback").unreadable:
            (place / key).error(f'"{key}" needs the chips\' status. Set "readback: true".')
    if entry.heat and entry.layout.t130 == schema.UNKNOWN:
        (place / "heat").warn('"heat" does nothing while the layout\'s "t130" is unknown.')
    for key in ("dot_correction", "current_ma", "white_balance"):
        if getattr(entry, key) and settings.bank0_is_image:
            (place / key).error(f'"{key}" needs bank 0, but "bank0: image" has taken it.')
    if entry.pwm_clock and (settings.somode_high or entry.pins.somode is not None):
        (place / "pwm_clock").error(
            'GCK and SOMODE share a pin. With "pwm_clock", leave "somode" out.'
        )
    if settings.one_shot and not entry.pwm_clock and not (place / "pwm_clock").unreadable:
        (place / "one_shot").error('"one_shot" needs "pwm_clock", to know how often to latch.')
    if entry.on_stop == "hold" and (settings.matrix or settings.one_shot):
        (place / "on_stop").error("this chain needs the bridge to stay lit, so it cannot hold.")
    if settings.dither and (settings.matrix or settings.bank0_is_image):
        (place / "dither").error('"dither" goes with neither "matrix" nor "bank0: image".')
