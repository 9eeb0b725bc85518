"""Running the broker as a child process."""
