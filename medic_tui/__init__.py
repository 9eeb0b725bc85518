"""The medic's handheld, in a terminal."""
