"""Type annotations that tell both mypy and numba what an array holds."""

from typing import Annotated, Any, get_args

import numpy as np
from numba import types
from numpy.typing import NDArray

Floats = Annotated[NDArray[np.float64], types.float64[::1]]
FloatTable = Annotated[NDArray[np.float64], types.float64[:, ::1]]
FloatCube = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Ints = Annotated[NDArray[np.int64], types.int64[::1]]
IntTable = Annotated[NDArray[np.int64], types.int64[:, ::1]]
SmallInts = Annotated[NDArray[np.int32], types.int32[::1]]
SmallIntTable = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Bools = Annotated[NDArray[np.bool_], types.boolean[::1]]
BoolTable = Annotated[NDArray[np.bool_], types.boolean[:, ::1]]

_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}


def numba_type(annotation: Any) -> Any:
    """Returns the numba type for the annotation of a scalar, an array or a `Struct`."""
    if isinstance(annotation, type):
        return _SCALARS.get(annotation) or getattr(annotation, "_numba_type_")  # noqa: B009
    return get_args(annotation)[1]
