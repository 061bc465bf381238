"""From a file of any kind, or a DataFrame, to one table of text under its headings."""

from evmarkets.readers.tables.containers import Source, name_of, open_table
from evmarkets.readers.tables.table import Table

__all__ = ["Source", "Table", "name_of", "open_table"]
