"""Names for arrays, by what they hold. Docstrings give the shapes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["ArrayLike", "Bytes", "Complexes", "Flags", "Integers", "Reals"]

# In quotes, because NumPy 1.21 cannot subscript these types.
Complexes: TypeAlias = NDArray["np.complexfloating[Any, Any]"]
Reals: TypeAlias = NDArray["np.floating[Any]"]
Integers: TypeAlias = NDArray["np.integer[Any]"]
Bytes: TypeAlias = NDArray[np.uint8]
Flags: TypeAlias = NDArray[np.bool_]
