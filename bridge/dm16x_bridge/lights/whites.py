"""Mixes a colour temperature from two whites, or from red, green, blue and perhaps one white."""

from collections.abc import Sequence

import numpy as np

from dm16x_bridge.lights import curves
from dm16x_bridge.lights.curves import Floats
from dm16x_bridge.lights.light import Light

_XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)


def white(light: Light, kelvin: int) -> tuple[float, ...]:
    """Returns each emitter's level for a colour temperature. The brightest is at full."""
    if light.tunable:  # Evenly in mireds, which is close to how the eye spaces them.
        span = 1 / light.warm_kelvin - 1 / light.cold_kelvin
        cold = (1 / light.warm_kelvin - 1 / kelvin) / span
        shares = np.zeros(len(light.emitters))
        shares[-2:] = cold, 1 - cold
    else:
        shares = _black_body(kelvin)
        if "white" in light.emitters:  # It gives all that it can, and the colours tint it.
            white_led = _black_body(light.white_kelvin)
            white_share = (shares / white_led).min()
            # A white LED gives about as much light as the three colours together.
            shares = np.append(
                np.maximum(shares - white_share * white_led, 0).round(9), white_share
            )
    return tuple(curves.invert(light.curve, shares / shares.max()).round(12).tolist())


def kelvin_of(light: Light, color: Sequence[float]) -> int:
    """Returns the colour temperature of a light's two whites, mixed as in `color`."""
    cold, warm = curves.apply(light.curve, np.array(color[-2:])) if any(color[-2:]) else (1, 1)
    return round((cold + warm) / (cold / light.cold_kelvin + warm / light.warm_kelvin))


def _black_body(kelvin: int) -> Floats:
    """Returns the shares of sRGB's primaries, by Krystek's (1985) fit of the Planckian locus."""
    u = np.polyval([1.28641212e-7, 1.54118254e-4, 0.860117757], kelvin)
    u /= np.polyval([7.08145163e-7, 8.42420235e-4, 1], kelvin)
    v = np.polyval([4.20481691e-8, 4.22806245e-5, 0.317398726], kelvin)
    v /= np.polyval([1.61456053e-7, -2.89741816e-5, 1], kelvin)
    shares = np.maximum(_XYZ_TO_SRGB @ [3 * u, 2 * v, 4 - u - 10 * v], 1e-6)
    return np.asarray(shares / shares.max())
