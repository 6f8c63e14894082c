"""Small tables whose columns keep their types when they are empty."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def frame(rows: Sequence[Sequence[object]], kinds: Mapping[str, type | str]) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
