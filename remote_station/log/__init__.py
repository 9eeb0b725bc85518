"""The station's SQLite log."""
