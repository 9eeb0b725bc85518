"""Reading a deployment's bundles."""
