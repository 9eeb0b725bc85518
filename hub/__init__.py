"""The hub: attaches nodes, stores their frames and relays them."""
