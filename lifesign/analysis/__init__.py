"""Working on files: what `analyze` and `compare` print and draw."""
