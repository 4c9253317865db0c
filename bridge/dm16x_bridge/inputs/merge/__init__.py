"""Sources, priority, merge, sync and loss. Time is an argument."""
