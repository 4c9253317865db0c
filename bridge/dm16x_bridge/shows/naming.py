"""Decides under which id and name an upload is stored, when the client gives no id."""

import re
from collections.abc import Mapping

from dm16x_bridge import names
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.shows.show import Identity


def identity_for(
    taken: Mapping[str, str], own: Identity | None, name: str | None, file_name: str
) -> Identity:
    """Returns the id and the name for an upload. If that id is taken, it replaces the show.

    `taken` has each show's name by its id, and `own` is what a downloaded file says of itself.
    Such a file replaces its show only if it is still called after that. Otherwise a copy that was
    put aside as `carol-old.fseq` would replace a show that nobody has named.
    """
    called = name or names.of_file(file_name)
    if own and own.id not in taken:
        if not name or (names.is_same_name(name, own.name) and not names.all_named(name, taken)):
            return own
    elif own and not name:
        saved_as = re.sub(r" ?\(\d+\)$", "", called)  # A browser numbers a second download.
        if saved_as in ("", own.id) or names.is_same_name(called, taken[own.id]):
            return own
    if not called:
        raise BridgeError('The show needs a name. Give "name" or "file" in the query.')
    show_id = called if called in taken else names.id_for(called, taken, "show")
    return Identity(show_id, taken.get(show_id, called))
