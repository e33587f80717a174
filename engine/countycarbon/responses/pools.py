"""The pools into which FIA divides a forest's carbon."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from countycarbon.errors import InputError


class Pool(NamedTuple):
    """One pool.

    Attributes:
        title: its name in a menu.
        adjective: what goes before "carbon" in a sentence.
        modelled: whether FIA predicts it, and does not measure it on the plot.
    """

    name: str
    title: str
    adjective: str
    modelled: bool


POOLS = {
    pool.name: pool
    for pool in (
        Pool("live", "Live trees above ground", "live-tree", False),
        Pool("roots", "Roots of live trees", "root", True),
        Pool("standing-dead", "Standing dead trees", "standing-dead", False),
        Pool("down-dead", "Down dead wood", "down-dead-wood", True),
        Pool("litter", "Litter", "litter", True),
        Pool("understory", "Understory", "understory", True),
        Pool("soil", "Soil", "soil", True),
    )
}


def pool_parts(pool: str | Iterable[str]) -> tuple[str, ...]:
    """The pools in "soil", "roots,live", "live+roots", "all" or a list: each once, in `POOLS`' order."""
    text = pool if isinstance(pool, str) else ",".join(map(str, pool))
    names = {re.sub(r"[\s_]+", "-", part.strip().lower()) for part in re.split(r"[,+;]", text)} - {""}
    if (unknown := sorted(names - {*POOLS, "all"})) or not names:
        problem = f"There is no pool {unknown[0][:60]!r}" if unknown else "No pool is named"
        raise InputError(f"{problem}. Choose from {', '.join(POOLS)} or all; a list adds up.")
    return tuple(name for name in POOLS if name in names or "all" in names)


def parse_pool(pool: str | Iterable[str]) -> str:
    """The one spelling of a pool or a sum of pools, such as "live+roots", or "all" for all seven."""
    parts = pool_parts(pool)
    return "all" if len(parts) == len(POOLS) else "+".join(parts)
