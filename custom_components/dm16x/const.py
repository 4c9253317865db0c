"""Constants of the DM16x bridge integration."""

import logging

DOMAIN = "dm16x"
DEFAULT_PORT = 8163
LOGGER = logging.getLogger(__package__)

# The slug of the app that runs the bridge, and the host that the Supervisor gave for it.
CONF_APP = "app"

# What a light's entity shows while a console has it. Entries of the first release have no options.
CONF_SHOWS, SHOWS_HOME, SHOWS_OUTPUT = "shows", "home", "output"
CONF_CONSOLE_INTERVAL = "console_interval"
DEFAULT_OPTIONS = {CONF_SHOWS: SHOWS_OUTPUT, CONF_CONSOLE_INTERVAL: 15}
NEW_OPTIONS = DEFAULT_OPTIONS | {CONF_SHOWS: SHOWS_HOME}
