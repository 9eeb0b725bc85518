"""The demo: a broker, a station and a handheld here, and a simulated squad in a child process."""
