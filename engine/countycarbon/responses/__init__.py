"""What a fit can estimate, and the words and units for it. Loads no numerical library."""

from countycarbon.responses.labels import place_nouns
from countycarbon.responses.pools import POOLS, parse_pool, pool_parts
from countycarbon.responses.quantity import RESPONSES, Quantity
from countycarbon.responses.units import UNITS

__all__ = ["POOLS", "RESPONSES", "UNITS", "Quantity", "parse_pool", "place_nouns", "pool_parts"]
