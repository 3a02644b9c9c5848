"""Read users' release and trap records from CSV, TSV, Excel workbooks and DataFrames."""

from wolbframe.field.reading.grid import FileFormat
from wolbframe.field.reading.records import Records, read_releases, read_traps
from wolbframe.field.reading.rows import Account

__all__ = ["Account", "FileFormat", "Records", "read_releases", "read_traps"]
