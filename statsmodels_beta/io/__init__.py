"""Users' files into aligned returns."""

from ._align import align
from ._compound import compound_returns
from ._excess import to_excess
from ._french import read_french
from ._readers import read_prices, read_returns
from ._returns import to_returns

__all__ = [
    "align",
    "compound_returns",
    "read_french",
    "read_prices",
    "read_returns",
    "to_excess",
    "to_returns",
]
