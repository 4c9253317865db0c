"""Errors that a user can act on."""


class BridgeError(Exception):
    """Says what went wrong and what to do about it. It is shown without a traceback."""


class RefusedError(BridgeError):
    """A well-formed request that cannot be carried out as things stand."""


class NotFoundError(BridgeError):
    """A request names something that is not there."""


class BusTakenError(BridgeError):
    """Another bridge drives the bus. Waiting for it would only hide a second start."""
