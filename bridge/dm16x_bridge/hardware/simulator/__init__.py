"""The chips as their pins show them: a reading of the datasheets that shares no driver code."""
