"""Decides under which id and name a show is stored, when the client gives no id."""

import re
from collections.abc import Collection, Mapping

from dm16x_bridge import names
from dm16x_bridge.errors import BridgeError
from dm16x_bridge.shows.show import Identity


def identity_for(
    taken: Mapping[str, str],
    own: Identity | None,
    name: str | None,
    file_name: str,
    damaged: Collection[str] = (),
) -> Identity:
    """Returns the id and the name for an upload. If that id is taken, it replaces the show.

    `taken` has each show's name by its id, and `own` is what a downloaded file says of itself.
    Such a file replaces its show only if it is still called after that. Otherwise a copy that was
    put aside as `carol-old.fseq` would replace a show that nobody has named. A `name` may also be
    an id, but a file's name may not, since the show with that id may have been renamed to keep it.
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
    show_id = name if name and name in taken else id_for_name(called, taken, damaged)
    return Identity(show_id, taken.get(show_id, called))


def id_for_name(name: str, taken: Mapping[str, str], damaged: Collection[str]) -> str:
    """Returns the id of the show with this name, or else a new one.

    A damaged show's id is not taken, so the name that once led to it leads there again.
    """
    return (
        names.find_named(name, taken)
        or names.find_named(name, {show_id: show_id for show_id in damaged})
        or names.id_for(name, taken, "show")
    )
