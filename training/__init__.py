"""Scripts that rebuild the fitted weights from public recordings."""
