__version__ = "0.1.0"
VERSION_PARTS = tuple(int(part) for part in __version__.split(".")[:3])
API_VERSION = 1
