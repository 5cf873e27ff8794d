"""The one reader for tables as people save them: CSV in any dialect and encoding, xlsx, and JSON rows."""

from framegauge.tables.reader import parse_table, read_table
from framegauge.tables.table import Row, Table, name_key

__all__ = ["Row", "Table", "name_key", "parse_table", "read_table"]
