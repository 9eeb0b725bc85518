"""What happened to a squad or a person, as one HTML page."""
