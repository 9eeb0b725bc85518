"""Cardiac arrest from the ECG: asystole and fibrillation."""
