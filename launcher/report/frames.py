"""Tables as pandas data frames. Only this needs pandas, which is optional."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from launcher.model.errors import InputError
from launcher.problems.presentation import Listing


def data_frame(listings: Mapping[str, Listing], name: str) -> Any:
    """Make a frame of the listing that a user names. Its cells are text, numbers or NaN."""
    if name not in listings:
        raise InputError(f"there is no table {name!r}; choose from {', '.join(listings)}")
    try:
        pandas = import_module("pandas")
    except ImportError:
        raise ImportError("a data frame needs pandas: pip install pandas") from None
    heading, rows = listings[name]
    cells = [[float("nan") if cell is None else cell for cell in row] for row in rows]
    return pandas.DataFrame(cells, columns=list(heading))
