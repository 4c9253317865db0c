"""Runs the bridge's threads and child processes so that nothing holds up a frame."""
