"""Fits the fibrillation detector."""
