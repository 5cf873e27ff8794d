"""The one reader for tables as people save them: CSV in its usual dialects, xlsx, and JSON rows."""

from framegauge.tables.reader import parse_table, read_table
from framegauge.tables.table import Row, Table, label_key, name_key

__all__ = ["Row", "Table", "label_key", "name_key", "parse_table", "read_table"]
