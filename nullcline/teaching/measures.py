"""Numbers about a scenario, asked for in a small language: `point(fold, lambda, 0, 12) < 5`.

Claims, lessons and challenges are written in it. docs/own-papers.md lists the measures.
A measure with no value, such as a fold that is not there, is NaN: no comparison with it holds.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from nullcline.models.disturbances import KINDS, noise_key
from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import (
    Call,
    Name,
    Negation,
    Node,
    Number,
    Operation,
    parse,
)
from nullcline.models.model import Model, Scenario
from nullcline.solver.axis import Axis
from nullcline.solver.continuation.bifurcation_curves import Axes
from nullcline.solver.continuation.cycle_slices import chord_gaps, fractions_of
from nullcline.solver.continuation.points import Kind
from nullcline.solver.long_run.transients import arrival, invasion_sign
from nullcline.solver.structure.restriction import Restriction
from nullcline.teaching import chance, series
from nullcline.teaching.series import Series

# Changes along a branch below this share of them all are rounding.
NOISE = 1e-9
# The top of a branch is sought again within this share of the range.
ZOOM = 0.03
# A curve's point this near a special point, as a fraction of the window, is that point itself.
JOINED = 1e-12
# They leave a millionth of the range.
BISECTIONS = 20
_ON_EQUILIBRIA = ("fold", "transcritical", "pitchfork", "hopf")
_OPERATORS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": lambda a, b: a < b or a > b,
}

Variants = Callable[[str], Model]


def measure(text: str, scenario: Scenario, variants: Variants | None = None) -> float:
    """`variants` gives the paper's other models by name."""
    with np.errstate(all="ignore"):
        return _Measures(scenario, variants).value(parse(text))


def is_true(text: str, scenario: Scenario, variants: Variants | None = None) -> bool:
    return measure(text, scenario, variants) == 1


def located_along(text: str) -> str:
    """The parameter or variable of which this measure gives a value, if it does."""
    match parse(text):
        case Call("point" | "point2" | "branch_top" | "where_greatest", (_, Name(name), *_)):
            return name
        case Call("given" | "variant" | "frozen", (*_, inner)):
            return located_along(unparse(inner))
    return ""


def _word(node: Node) -> str:
    """A name. Hyphens, as in cycle-fold, parse as minus signs."""
    return unparse(node).replace(" ", "")


class _Measures:
    """Each method named `of_...` is a measure, and takes its arguments unevaluated."""

    def __init__(
        self,
        scenario: Scenario,
        variants: Variants | None,
        given: frozenset[str] = frozenset(),
        time: float | None = None,
    ) -> None:
        """`given` names what an enclosing measure has set, even if to its default."""
        self.given = given
        self.scenario, self.variants, self.model = scenario, variants, scenario.model
        self.time = time
        self.system = scenario.frozen_at(scenario.span if time is None else time)

    def value(self, node: Node) -> float:
        match node:
            case Operation(sign, left, right):
                return float(_OPERATORS[sign](np.float64(self.value(left)), self.value(right)))
            case Negation(operand):
                return -self.value(operand)
            case Name(name) if name in self.model.quantities:
                return self.scenario.values[name]
            case Name() | Call() if self._is_the_models(node):
                return self._at_start(node)
            case Call() | Name():
                return self.of_measure(node)
        return node.value

    def _is_the_models(self, node: Node) -> bool:
        """A model's own quantity or function comes before a measure of the same name."""
        try:
            self.model.expression(unparse(node))
        except InputError:
            return False
        return True

    def of_measure(self, node: Node) -> float:
        match node:
            case Call("abs", (operand,)):
                return abs(self.value(operand))
            case Call(name, arguments) if method := getattr(self, f"of_{name}", None):
                if len(arguments) != (count := method.__code__.co_argcount - 1):
                    raise InputError(f"The measure {name} takes {count} arguments.")
                return float(method(*arguments))
            case Name("outcomes"):
                return len(self._restricted().long_run()[0].attractors)
            case Name("equilibria"):
                return len(self._restricted().equilibria())
            case Name("period"):
                limit_set = self._restricted().own_limit_set()
                return limit_set.period if limit_set.kind in ("equilibrium", "cycle") else math.nan
            case Name("growth"):
                rates = [
                    e.eigenvalues.real.max()
                    for e in self._restricted().equilibria()
                    if e.present.all()
                ]
                return float(min(rates, default=math.nan))
            case Name("arrival"):
                own, start = self._restricted().own_limit_set(), np.array(self.scenario.start)
                found = arrival(self.system, start, own, self.scenario.span)
                return found.time if found and found.reached else math.nan
            case Name("infinity"):
                return math.inf
        return self._at_start(node)

    def _restricted(self, *axes: Axis) -> Restriction:
        return Restriction(self.scenario, self.system.time, axes)

    def _at_start(self, node: Node) -> float:
        return float(series.at(self.system, unparse(node), np.array(self.scenario.start))[0])

    def _index(self, name: Node) -> int:
        if _word(name) not in self.model.variables:
            raise InputError(f"{quoted(_word(name))} is not a variable.")
        return list(self.model.variables).index(_word(name))

    def _axis(self, name: Node, low: Node, high: Node) -> Axis:
        return Axis.checked(self.model, _word(name), self.value(low), self.value(high))

    def _axes(self, *spans: Node) -> Axes:
        """In one order however they are given, so that they share their curves."""
        first, second = sorted([self._axis(*spans[:3]), self._axis(*spans[3:])], key=repr)
        return first, second

    def _along_run(self, node: Node) -> Series:
        return series.along_run(self.scenario, unparse(node))

    def _along_branch(self, node: Node, *span: Node) -> Series:
        return series.along_branch(self._restricted(self._axis(*span)), unparse(node))

    def _sweep(self, node: Node, name: Node, low: Node, high: Node) -> Series:
        span = self.value(low), self.value(high)
        return series.sweep(self.system, self.scenario.start, unparse(node), _word(name), span)

    def of_near(self, one: Node, other: Node, tolerance: Node) -> float:
        return abs(self.value(one) - self.value(other)) <= self.value(tolerance)

    def of_given(self, name: Node, value: Node, inner: Node) -> float:
        if math.isnan(number := self.value(value)):
            return math.nan
        if _word(name) == "span" and "span" not in self.model.quantities:
            scenario = replace(self.scenario, span=number)
        else:
            scenario = self.scenario.with_values({_word(name): number})
        return _Measures(scenario, self.variants, self.given | {_word(name)}, self.time).value(
            inner
        )

    def of_variant(self, name: Node, inner: Node) -> float:
        if self.variants is None:
            raise InputError("This model has no variants.")
        other = self.variants(_word(name))
        changed = {
            n: x
            for n, x in self.scenario.values.items()
            if n in self.given or x != self.model.quantity(n).default
        }
        scenario = other.defaults().with_values(other.own(changed))
        if "span" in self.given or self.scenario.span != self.model.time.value:
            scenario = replace(scenario, span=self.scenario.span)
        return _Measures(scenario, self.variants, self.given, self.time).value(inner)

    def of_final(self, node: Node) -> float:
        return self._along_run(node)[1][-1]

    def of_peak(self, node: Node) -> float:
        return self._along_run(node)[1].max()

    def of_peak_time(self, node: Node) -> float:
        return series.where_greatest(*self._along_run(node))

    def of_peaks(self, node: Node, above: Node) -> float:
        values, level = self._along_run(node)[1], self.value(above)
        if np.isnan(values).any() or math.isnan(level):
            return math.nan
        inner = values[1:-1]
        return ((inner > values[:-2]) & (inner >= values[2:]) & (inner > level)).sum()

    def of_first_time(self, condition: Node) -> float:
        times, truths = self._along_run(condition)
        return times[truths.argmax()] if (truths == 1).any() else math.nan

    def of_ends(self, name: Node) -> float:
        """A variable's value at the end of time, or its greatest on a cycle."""
        index, limit_set = self._index(name), self._restricted().own_limit_set()
        if limit_set.kind in ("undecided", "unbounded"):
            return math.nan
        return limit_set.high[index]

    def of_invades(self, name: Node) -> float:
        """1 if a few of a species could invade where the run ends without it, else 0."""
        index = self._index(name)
        without = Restriction(self.scenario.with_values({_word(name): 0}), self.system.time)
        sign = invasion_sign(self.system, without.own_limit_set(), index)
        return math.nan if sign is None else sign > 0

    def of_risk(self, name: Node) -> float:
        return chance.risk(self.scenario, self._index(name))

    def of_with_noise(self, kind: Node, name: Node, amount: Node, inner: Node) -> float:
        if _word(kind) not in KINDS:
            raise InputError(f"{quoted(_word(kind))} is no noise. {suggestion(_word(kind), KINDS)}")
        key = noise_key(_word(kind), list(self.model.variables)[self._index(name)])
        scenario = self.scenario.with_settings({key: self.value(amount)})
        return _Measures(scenario, self.variants, self.given, self.time).value(inner)

    def of_tipping_loss(self, name: Node) -> float:
        return chance.tipping_loss(self._restricted(), self._index(name))

    def of_lost_at(self, name: Node, varied: Node, low: Node, high: Node, trickle: Node) -> float:
        axis = self._axis(varied, low, high)
        return chance.there_and_back(
            self.scenario, self._index(name), axis, self.value(trickle)
        ).lost

    def of_back_at(self, name: Node, varied: Node, low: Node, high: Node, trickle: Node) -> float:
        axis, index = self._axis(varied, low, high), self._index(name)
        return chance.there_and_back(self.scenario, index, axis, self.value(trickle)).arrives

    def of_frozen(self, time: Node, inner: Node) -> float:
        return _Measures(self.scenario, self.variants, self.given, self.value(time)).value(inner)

    def of_least(self, node: Node) -> float:
        return self._along_run(node)[1].min()

    def of_threshold(self, name: Node, low: Node, high: Node, condition: Node) -> float:
        """Where a condition changes between two values of a parameter or a start, by bisection."""

        def holds(value: float) -> float:
            return self.of_given(name, Number(value), condition)

        below, above = self.value(low), self.value(high)
        first = holds(below)
        if first + holds(above) != 1:
            return math.nan
        for _ in range(BISECTIONS):
            middle = (below + above) / 2
            below, above = (middle, above) if holds(middle) == first else (below, middle)
        return (below + above) / 2

    def of_point(self, kind: Node, name: Node, low: Node, high: Node) -> float:
        axis = self._axis(name, low, high)
        points = self._restricted(axis).equilibrium_diagram().points
        if _kind(kind) not in _ON_EQUILIBRIA:
            points = self._restricted(axis).cycle_diagram().points
        return min(
            (p.values[0] for p in points if p.kind == _kind(kind) and p.visible), default=math.nan
        )

    def of_point2(
        self, kind: Node, name: Node, low: Node, high: Node, other: Node, bottom: Node, top: Node
    ) -> float:
        axes = self._axes(name, low, high, other, bottom, top)
        points = self._restricted(*axes).local_curves().points
        side = [axis.name for axis in axes].index(_word(name))
        return min((p.values[side] for p in points if p.kind == _kind(kind)), default=math.nan)

    def of_curve_gap(
        self,
        curve: Node,
        kind: Node,
        name: Node,
        low: Node,
        high: Node,
        other: Node,
        bottom: Node,
        top: Node,
    ) -> float:
        """How near a curve was followed to a point, as a fraction of the window."""
        axes = self._axes(name, low, high, other, bottom, top)
        restriction, of_cycles = self._restricted(*axes), _kind(curve) not in _ON_EQUILIBRIA
        points = [p for p in restriction.local_curves().points if p.kind == _kind(kind)]
        diagrams = restriction.global_curves() if of_cycles else [restriction.local_curves()]
        gaps = []
        for found in (c for diagram in diagrams for c in diagram.curves if c.kind == _kind(curve)):
            path = fractions_of(axes, found.values)
            for place in (fractions_of(axes, point.values) for point in points):
                # A curve of cycles is drawn on to where it should end, which is no evidence.
                joined = of_cycles & np.isclose(path, place, 0, JOINED).all(axis=1)
                gaps += chord_gaps(path[~joined], place).tolist()
        return min(gaps, default=math.nan)

    def of_trend(self, node: Node, name: Node, low: Node, high: Node) -> float:
        """1 if it only rises along the branch, -1 if it only falls, else 0."""
        changes = np.diff(self._along_branch(node, name, low, high)[1])
        if np.isnan(changes).any():
            return math.nan
        noise = NOISE * np.abs(changes).sum()
        return int((changes > -noise).all()) - int((changes < noise).all())

    def of_branch_top(self, node: Node, name: Node, low: Node, high: Node) -> float:
        place = series.where_greatest(*self._along_branch(node, name, low, high))
        reach = ZOOM * (self.value(high) - self.value(low))
        if not self.value(low) + reach < place < self.value(high) - reach:
            return place
        closer = [parse(repr(float(place + side * reach))) for side in (-1, 1)]
        return series.where_greatest(*self._along_branch(node, name, *closer))

    def of_greatest(self, node: Node, name: Node, low: Node, high: Node) -> float:
        return self._sweep(node, name, low, high)[1].max()

    def of_where_greatest(self, node: Node, name: Node, low: Node, high: Node) -> float:
        return series.where_greatest(*self._sweep(node, name, low, high))


def _kind(node: Node) -> str:
    kinds: Sequence[str] = get_args(Kind)
    if _word(node) not in kinds:
        raise InputError(
            f"{quoted(_word(node))} is no kind of point. {suggestion(_word(node), kinds)}"
        )
    return _word(node)
