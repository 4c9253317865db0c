"""Names a faulty LED in the same words for repair notices and Fault events."""

from .frame import Fault, Light


def name_led(light: Light, fault: Fault) -> str:
    """Returns which of the light's LEDs has the fault, such as "green LED of pixel 1".

    A dimmer's LEDs have no colour to tell them apart, and a light's only pixel needs no number.
    """
    name = "LED" if light.type == "dimmer" else f"{fault.color} LED"
    if light.count == 1:
        return name
    name += f" of pixel {fault.pixel}"
    if fault.row is not None:
        name += f" (row {fault.row}, column {fault.column})"
    return name
