"""Names for array types. A comment or docstring gives each array's shape."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
