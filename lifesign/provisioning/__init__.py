"""Writing deployments: keys, bundles and broker settings."""
