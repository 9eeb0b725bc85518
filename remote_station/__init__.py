"""The command station: the log, the web board, review and feeds."""
