"""Fits and judges the network that scores heartbeats."""
