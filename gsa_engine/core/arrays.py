"""Names for the arrays and stored values that the engine passes around."""

from typing import Any

from numpy.typing import NDArray

Vector = NDArray[Any]
Matrix = NDArray[Any]
Mask = NDArray[Any]
Json = dict[str, Any]
