"""The radio's byte layouts: bytes in, values out, no I/O."""
