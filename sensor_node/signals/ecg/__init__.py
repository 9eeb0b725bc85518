"""Heartbeats from the ECG, and knowing when not to give a rate."""
