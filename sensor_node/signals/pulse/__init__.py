"""The pulse wave: pulses, rate, oxygen saturation, transit time and pressure."""
