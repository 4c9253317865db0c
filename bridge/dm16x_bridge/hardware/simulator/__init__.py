"""Simulates the chips at their pins. It follows the datasheets, and shares no driver code."""
