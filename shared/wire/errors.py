"""What a peer's bad bytes raise."""


class WireError(ValueError):
    """Bytes that are not a valid frame, payload or packet."""

    counted_as = "malformed"


class SealError(WireError):
    """Forged, altered, or sealed under a key that is no longer in use."""

    counted_as = "forged"


class ReplayError(WireError):
    """Genuine, but heard before."""

    counted_as = "replayed"
