"""Measures the arrest detector."""
