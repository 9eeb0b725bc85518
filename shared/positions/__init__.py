"""Where people are, from the ranges between their hubs and a few GPS fixes."""
