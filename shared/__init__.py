"""What two or more roles need, by subject."""
