"""One colour for each outcome, in basins and maps alike.

The commonest outcomes have tints of their own. One in which some variables are 0 gets its tint from
which they are. Only where two in one picture would share a tint does the later take a free one.
"""

from collections.abc import Sequence

from nullcline.solver.long_run.regimes import Outcome

TINTS = 16
UNDECIDED = "var(--undecided)"
_STEADY, _CYCLE, _IRREGULAR, _NOTHING, _UNBOUNDED = range(5)
_KINDS = {
    "equilibrium": _STEADY,
    "sliding": _STEADY,
    "continuum": _STEADY,
    "cycle": _CYCLE,
    "closed": _CYCLE,
    "unbounded": _UNBOUNDED,
    "falling": _UNBOUNDED,
    "depleted": _NOTHING,
}
# The first tint and the number of tints for steady outcomes that lack something, and for others.
_STEADY_WITHOUT, _MOVING_WITHOUT = (5, 7), (12, 4)


def tint(index: int) -> str:
    return f"var(--tint-{index % TINTS})"


def outcome_fills(groups: Sequence[Sequence[Outcome]]) -> list[list[str]]:
    """For groups of outcomes that are possible together. Twins within a group differ too."""
    keyed = [
        [(each, list(group[:k]).count(each)) for k, each in enumerate(group)] for group in groups
    ]
    fills: dict[tuple[Outcome, int], str] = {}
    for outcome, twin in sorted({key for group in keyed for key in group}, key=lambda k: k[::-1]):
        choices = map(tint, [_own_tint(outcome), *range(TINTS - 1, -1, -1)])
        free = next((fill for fill in choices if fill not in fills.values()), tint(len(fills)))
        fills[outcome, twin] = UNDECIDED if outcome.kind == "undecided" else free
    return [[fills[key] for key in group] for group in keyed]


def _own_tint(outcome: Outcome) -> int:
    kind = _KINDS.get(outcome.kind, _IRREGULAR)
    if all(outcome.present) or kind == _UNBOUNDED:
        return kind
    if not any(outcome.present):
        return _NOTHING
    # The last variable is most often the top predator, and its loss the commonest.
    lost = sum(2**k for k, present in enumerate(reversed(outcome.present)) if not present)
    first, count = _STEADY_WITHOUT if kind == _STEADY else _MOVING_WITHOUT
    return first + (lost - 1) % count
