"""The `locate` command's files: ranges in, positions and a plot out."""
