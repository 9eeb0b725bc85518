"""What a peer's bad bytes raise."""


class WireError(ValueError):
    """Bytes that are not a valid frame, payload or packet."""


class SealError(WireError):
    """Forged, altered, or sealed under a key that is no longer in use."""


class ReplayError(WireError):
    """Genuine, but heard before."""
