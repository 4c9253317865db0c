"""What the bridge stores between runs."""
