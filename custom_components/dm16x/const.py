"""Constants of the DM16x bridge integration."""

import logging

DOMAIN = "dm16x"
DEFAULT_PORT = 8163
LOGGER = logging.getLogger(__package__)
