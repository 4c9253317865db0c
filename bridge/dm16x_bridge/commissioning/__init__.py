"""The guided set-up of a chain, which finds out what is wired and what the file should say."""
