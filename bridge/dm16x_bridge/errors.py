"""Defines the errors that a user can act on."""


class BridgeError(Exception):
    """Says what went wrong and what to do about it. It is shown without a traceback."""


class RefusedError(BridgeError):
    """Refuses a well-formed request that cannot be carried out as things stand."""


class TooLittleMemoryError(BridgeError):
    """Refuses a file that may be sound, but takes more memory than it can be given."""


class NotFoundError(BridgeError):
    """Says that a request names something that is not there."""


class BusTakenError(BridgeError):
    """Says that another bridge drives the bus. Waiting would only hide a second start."""
