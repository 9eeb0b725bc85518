"""Where samples come from: recordings in `files`, and live sensors in `devices`."""
