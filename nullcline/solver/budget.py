"""A bound on an analysis's work.

Work is counted and not timed, so that a result is the same on every machine and can be cached.
"""

from nullcline.solver.checkpoints import checkpoint

# What an analysis adds to its `problems` when it stops for this reason.
SPENT = "The search was stopped at its limit of work, so {what} may be missing."


class Budget:
    """One unit is about a microsecond on an ordinary core."""

    def __init__(self, units: float) -> None:
        self.left = units

    def spend(self, units: float) -> None:
        checkpoint()
        self.left -= units

    @property
    def spent(self) -> bool:
        return self.left <= 0
