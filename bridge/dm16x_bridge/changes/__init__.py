"""Works out what a change of the configuration does, and what has to be carried over."""
