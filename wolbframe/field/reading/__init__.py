"""Read users' release and trap records from separated text, workbooks and DataFrames.

A source is opened as grids (`sources`), of which one has the header (`header`). The words of each name (`words`) give
it a claim (`claims`), and the values settle the claims (`columns`, `times`). Then the records are told from the other
rows (`entries`, `groups`, `filters`).
"""

from wolbframe.field.reading.grid import FileFormat
from wolbframe.field.reading.records import ReadingWarning, Records, read_releases, read_traps
from wolbframe.field.reading.rows import Account
from wolbframe.field.reading.sources import PathOrFrame

__all__ = ["Account", "FileFormat", "PathOrFrame", "ReadingWarning", "Records", "read_releases", "read_traps"]
