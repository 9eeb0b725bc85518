"""Keeps one deployment's people apart from another's, in systems that are sent both."""

import hashlib

from shared.deployment.bundles import StationBundle


def deployment_id(bundle: StationBundle) -> str:
    """Every deployment has a p-01, but each has its own certificate authority, which all its stations share."""
    return hashlib.sha256(b"".join(bundle.ca_file.read_bytes().split())).hexdigest()[:12]
