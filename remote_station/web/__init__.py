"""The web board and its HTTP API."""
