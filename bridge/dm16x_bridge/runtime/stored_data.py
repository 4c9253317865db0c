"""Says what becomes of the stored data when the configuration changes."""

from collections.abc import Mapping

from dm16x_bridge.changes.comparison import ReviewItem
from dm16x_bridge.changes.rewiring import Rewiring
from dm16x_bridge.lights.scenes import Scene
from dm16x_bridge.runtime.bridge import Bridge
from dm16x_bridge.state.model import LightStates, State
from dm16x_bridge.state.picture_store import PictureFile
from dm16x_bridge.state.transaction import StateFiles


class StoredData:
    """Carries over what the bridge has. A restore extends that by what its backup brings."""

    def __init__(self, rewiring: Rewiring) -> None:
        self.rewiring = rewiring
        self.pictures: Mapping[str, PictureFile] = {}  # Those to add.
        self.files: StateFiles = {}  # Any others to write.

    def light_states(self, present: LightStates) -> LightStates:
        return self.rewiring.states(present)

    def scenes(self, present: Mapping[str, Scene]) -> Mapping[str, Scene]:
        return self.rewiring.scenes(present)

    def state(self, present: State) -> State:
        """Returns the content of state.json, apart from the lights' states."""
        return present

    def is_relevant(self, item: ReviewItem) -> bool:
        """Returns whether an item of the review holds, and is not about what is being replaced."""
        return True

    async def take_effect(self, bridge: Bridge) -> None:
        """Brings the rest of the running bridge in line, once the change has been committed."""
        if self.rewiring.new_ids:
            old_checksum = self.rewiring.checksum_with_old_ids(bridge.config)
            await bridge.shows.follow_light_ids(old_checksum, bridge.config.patch_checksum)
