"""Tracks where the API listens, which is not always where the file says."""

from dm16x_bridge.config import document, schema
from dm16x_bridge.config.problems import ConfigError, Place
from dm16x_bridge.runtime import api_listener
from dm16x_bridge.runtime.page_link import page_link


class ApiAddressTracker:
    """Compares the address in use with the address in the file.

    The API keeps its address until a restart, so that no client is cut off by its own edit.
    """

    def __init__(self, at_start: schema.Api) -> None:
        self.in_use = at_start
        self.failure: str | None = None  # Why the file's address could not be used at the start.
        self._at_start = at_start

    def waiting(self, in_file: schema.Api) -> list[str]:
        """Returns the keys of the file that a restart would apply."""
        return [f"api.{key}" for key in api_listener.differences(in_file, self.in_use)]

    def problem(self, in_file: schema.Api) -> str | None:
        """Says that the file's address did not work, for as long as the file still has it."""
        if self.failure is None or api_listener.differences(in_file, self._at_start):
            return None
        return f"The page is at {page_link(self.in_use)} for now. {self.failure}"

    def check(self, wanted: schema.Api, content: bytes, file_name: str) -> None:
        """Raises ConfigError, at the lines of `content`, if the API could not start at `wanted`."""
        obstacles = api_listener.obstacles(wanted, self.in_use)
        if obstacles:
            _, report = document.read(content, file_name)
            for key, obstacle in obstacles.items():
                Place(report, ("api", key)).error(obstacle)
            raise ConfigError(file_name, report.errors)
