"""Works out what the schedule asks for at any moment."""
