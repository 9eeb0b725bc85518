"""The worn node: samples in, a report every 2 s out."""
