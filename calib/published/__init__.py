"""Papers' tables, claims and figures, recomputed from the files in config/papers/."""
