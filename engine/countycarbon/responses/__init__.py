"""What a fit can estimate, and the words and units for it. Loads no numerical library."""

from countycarbon.responses.labels import Legend, legend, place_nouns
from countycarbon.responses.pools import POOLS, parse_pool, pool_parts
from countycarbon.responses.quantity import RESPONSES, Quantity
from countycarbon.responses.units import UNITS

__all__ = [
    "POOLS",
    "RESPONSES",
    "UNITS",
    "Legend",
    "Quantity",
    "legend",
    "parse_pool",
    "place_nouns",
    "pool_parts",
]
