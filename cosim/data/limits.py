"""The most that is read. Ten years of one-minute data in the product's own columns is well inside."""

MAX_FILE_BYTES = 1_000_000_000
MAX_TEXT_BYTES = 50_000_000  # scenarios and weather files
MAX_ROWS = 12_000_000  # also the intervals of a series
MAX_COLUMNS = 2_000  # one day a row at one minute takes 1,441
MAX_CELLS = 200_000_000
MAX_WORKBOOK_BYTES = 600_000_000  # unpacked
MAX_WORKBOOK_EXPANSION = 100  # sheets of measurements unpack to about ten times their size
MAX_WORKBOOK_CELLS = 20_000_000
