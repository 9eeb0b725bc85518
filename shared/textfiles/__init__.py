"""Text files as people save them: any usual encoding, separator and way of writing numbers."""
