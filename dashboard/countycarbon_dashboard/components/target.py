"""A form's choice of what to estimate: the response, the pools, and official totals to scale to."""

import base64

from countycarbon import InputError
from countycarbon.responses import POOLS, RESPONSES, Quantity, parse_pool, pool_parts
from countycarbon_dashboard.backend.records import Target
from countycarbon_dashboard.components.uploads import Uploads


class TargetChoice:
    """The state of the `target` macro in form.html."""

    responses, pools = RESPONSES, POOLS

    def __init__(self, target: Target | None = None, pool: str = "live") -> None:
        # A served file that was scaled has the name of its totals alone.
        self.target = target if target and target.totals else Target((target or Target()).response)
        self.ticked = set(pool_parts(pool))

    @property
    def pool(self) -> str:
        """The sum of the ticked pools."""
        return parse_pool(self.ticked) if Quantity(self.target.response).is_carbon else "live"

    def quantity(self, fixed_pool: str | None = None) -> Quantity:
        """What the fit would estimate."""
        return Quantity(self.target.response, fixed_pool or self.pool)

    def choose(self, name: str, text: str) -> None:
        """Act on a control, if it is one of these."""
        if name == "response" and text in RESPONSES:
            # No two responses have totals in the same unit.
            self.target = self.target if text == self.target.response else Target(text)
        elif name == "pool" and text in POOLS:
            if self.ticked == {text}:
                raise InputError("A fit needs a pool. Tick another one first.")
            self.ticked ^= {text}
        elif name == "unscale":
            self.target = Target(self.target.response)

    def take(self, uploads: Uploads) -> None:
        """Take over a file of totals that has arrived. A fit's record keeps it, for the other model."""
        for path in uploads.paths("totals"):
            self.target = Target(
                self.target.response, path.name, base64.b64encode(path.read_bytes()).decode()
            )
            uploads.remove("totals", path.name)
