"""A project's config: its keys, and the studies that it describes."""
