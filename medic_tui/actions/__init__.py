"""What the medic does: each asks what it needs on a sheet, then records an entry or commands a node."""
