"""The dm16x-bridge command."""
