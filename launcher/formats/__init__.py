"""From a source to an instance.

`sources` picks a reader by a file's content. The readers in `tables/` and `graphs/` find the rows,
`values/` says what their words and numbers mean, and `normalise` makes arcs and demands of them.
"""

from launcher.formats.objects import Given
from launcher.formats.reader import NetworkReader, read_instance
from launcher.formats.sources import file_and_sheet, files_behind, is_file

__all__ = ["Given", "NetworkReader", "file_and_sheet", "files_behind", "is_file", "read_instance"]
