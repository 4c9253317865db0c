"""States the bridge's version, and what its API offers."""

__version__ = "0.1.0"
VERSION_PARTS = tuple(int(part) for part in __version__.split(".")[:3])
API_VERSION = 1
# What API 1 has gained since its first release, so that a client can tell without trying.
FEATURES = (
    "scenes",
    "speed",
    "identify",
    "pixels_id",
    "consoles",
    "proof",
    "setup",
    "pattern",
    "restart",
    "pixels_optional",
    "palettes",
    "pictures",
    "text",
    "messages",
    "shows",
    "master",
    "pieces",
    "names",
    "universe_size",
    "review",
    "archive",
    "programme",
    "playlists",
    "schedule",
    "backup_check",
)
