"""Breathing rate and depth, from a band or else from the beats."""
