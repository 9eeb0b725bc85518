"""The `lifesign` command, which wires the roles together."""
