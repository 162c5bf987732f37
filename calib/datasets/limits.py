"""How large a table may be. Each limit is far beyond any case series, and bounds time or memory."""

MAX_BYTES = 250_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_POINTS = 100_000
