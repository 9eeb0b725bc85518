"""What the displays know about a squad: the board, its alarms and the casualty cards."""
