"""How large a table may be. Each limit is far beyond any case series, and bounds time or memory."""

MAX_BYTES = 250_000_000  #: of a file, and of the table inside an archive
MAX_UNPACKED_BYTES = 100_000_000  #: of a workbook or a MATLAB file
MAX_MEMORY = 1_000_000_000  #: bytes for parsing one of those
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_MATLAB_CELLS = 5_000_000
MAX_POINTS = 100_000
