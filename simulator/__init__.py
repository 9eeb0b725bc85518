"""Simulated soldiers: waveforms, ranges and a radio channel, never vitals or states."""
