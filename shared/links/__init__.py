"""The radio and MQTT links, and what travels on them."""
