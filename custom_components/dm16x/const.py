"""Holds the integration's constants, and the keys of an entry's data and options."""

import logging

DOMAIN = "dm16x"
DEFAULT_PORT = 8163
LOGGER = logging.getLogger(__package__)

# The slug of the app that runs the bridge, and the host that the Supervisor gave for it.
CONF_APP = "app"

# What a light's entity shows while a console has it: the home state, or the console's levels.
CONF_SHOWS = "shows"
SHOWS_HOME = "home"
SHOWS_OUTPUT = "output"
CONF_CONSOLE_INTERVAL = "console_interval"

# Whether dimming, Text and Palette also switch a light on and take it out of a show.
CONF_TAKE_OVER = "take_over"

# An entry that was stored without an option keeps what it did before there was that option.
DEFAULT_OPTIONS = {CONF_SHOWS: SHOWS_OUTPUT, CONF_CONSOLE_INTERVAL: 15, CONF_TAKE_OVER: True}
NEW_OPTIONS = DEFAULT_OPTIONS | {CONF_SHOWS: SHOWS_HOME, CONF_TAKE_OVER: False}
