"""Files for consoles and spreadsheets: patch sheets and fixture profiles."""
