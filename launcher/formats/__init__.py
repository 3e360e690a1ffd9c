"""From a source to an instance, by one pipeline.

1. `sources` loads a file or an object once: as a graph document, or as grids of cells.
2. The dialect is settled once for the file, and `Origin` keeps its evidence.
3. `tables/` tries a closed list of layouts on each grid, and accounts for every row.
4. Whatever the format, the rows end in a `Table`, whose `Schema` says what its columns mean.
5. `normalise` makes arcs and demands of them, and `series` splits the demands by time.
"""

from launcher.formats.objects import Given
from launcher.formats.reader import NetworkReader, read_instance
from launcher.formats.sources import file_and_sheet, files_behind, is_file, read_table
from launcher.formats.tables.table import Table
from launcher.formats.values.schemas import ENDS, Schema

__all__ = ["ENDS", "Given", "NetworkReader", "Schema", "Table", "file_and_sheet", "files_behind"]
__all__ += ["is_file", "read_instance", "read_table"]
