"""pandas, imported when it is first used. A verdict or its JSON needs no table, and should not wait for one."""

import importlib
from typing import TYPE_CHECKING, Any

__all__ = ["Frame", "pd"]


class _Deferred:
    """It stays out of `sys.modules`, where any library that looks through them would set the import off."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
    from pandas import DataFrame as Frame
else:
    pd = _Deferred()
    Frame = Any  # for a dataclass's fields, whose annotations Python 3.15 looks up, and so would import pandas
