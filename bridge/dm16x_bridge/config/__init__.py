"""The configuration file: its schema, its rules and its errors."""
