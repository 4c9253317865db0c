"""Imports the schema library under one name, in every supported Home Assistant.

Older releases have voluptuous. Newer ones have probatio, and provide it under both names.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import probatio as vol
else:
    import voluptuous as vol

__all__ = ["vol"]
