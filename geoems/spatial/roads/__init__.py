"""Road networks: read from any source, snapped onto and searched."""
