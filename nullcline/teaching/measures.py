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

from nullcline.models.errors import InputError, quoted, suggestion
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import Call, Name, Negation, Node, Operation, parse
from nullcline.models.model import Model, Scenario
from nullcline.solver.axis import Axis
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.bifurcation_curves import local_curves
from nullcline.solver.continuation.cycle_branches import cycle_diagram
from nullcline.solver.continuation.equilibrium_branches import equilibrium_diagram
from nullcline.solver.continuation.points import Kind
from nullcline.solver.integration.trajectory import integrate
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import find_attractors, omega_limit
from nullcline.solver.phase_space.equilibria import equilibria

SAMPLES = 20_001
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


def _word(node: Node) -> str:
    """A name. Hyphens, as in cycle-fold, parse as minus signs."""
    return unparse(node).replace(" ", "")


class _Measures:
    """Each method named `of_...` is a measure, and takes its arguments unevaluated."""

    def __init__(self, scenario: Scenario, variants: Variants | None) -> None:
        self.scenario, self.variants, self.model = scenario, variants, scenario.model
        self.system = scenario.frozen_at(scenario.span)

    def value(self, node: Node) -> float:
        match node:
            case Operation(sign, left, right):
                return float(_OPERATORS[sign](np.float64(self.value(left)), self.value(right)))
            case Negation(operand):
                return -self.value(operand)
            case Call("abs", (operand,)):
                return abs(self.value(operand))
            case Call(name, arguments) if method := getattr(self, f"of_{name}", None):
                if len(arguments) != (count := method.__code__.co_argcount - 1):
                    raise InputError(f"The measure {name} takes {count} arguments.")
                return float(method(*arguments))
            case Name("outcomes"):
                return len(find_attractors(self.system).attractors)
            case Name("equilibria"):
                return len(equilibria(self.system))
            case Name("period"):
                limit_set = omega_limit(self.system, self.scenario.start)
                return limit_set.period if limit_set.kind in ("equilibrium", "cycle") else math.nan
            case Name("growth"):
                rates = [
                    e.eigenvalues.real.max() for e in equilibria(self.system) if e.present.all()
                ]
                return float(min(rates, default=math.nan))
            case Name("infinity"):
                return math.inf
            case Name(name) if name in self.model.quantities:
                return self.scenario.values[name]
            case Call() | Name():
                return float(self._at(node, np.array(self.scenario.start))[0])
        return node.value

    def _at(self, node: Node, states: Floats, **varied: Floats) -> Floats:
        return Dynamics(self.system).evaluate((unparse(node),), states, varied)[:, 0]

    def _along_run(self, node: Node) -> tuple[Floats, Floats]:
        scenario = self.scenario
        times, start = np.linspace(0, scenario.span, SAMPLES), np.array(scenario.start)
        run = integrate(
            Dynamics(scenario.frozen_at()), start, scenario.span, at=times, running_clock=True
        )
        return (
            (times, times * math.nan)
            if run.problem
            else (times, self._at(node, run.states, t=times))
        )

    def _axis(self, name: Node, low: Node, high: Node) -> Axis:
        return Axis.checked(self.model, _word(name), self.value(low), self.value(high))

    def _along_branch(self, node: Node, *span: Node) -> tuple[Floats, Floats]:
        """On the longest stable stretch of equilibria at which every species is present."""
        axis = self._axis(*span)
        stretches = [
            (branch.values[rows], branch.states[rows])
            for branch in equilibrium_diagram(self.system, axis).branches
            if branch.present.all() and (rows := np.flatnonzero(branch.stability < 0)).size > 2
        ]
        if not stretches:
            return np.full(3, math.nan), np.full(3, math.nan)
        values, states = max(stretches, key=lambda stretch: np.ptp(stretch[0]))
        values, order = np.unique(values, return_index=True)
        return values, self._at(node, states[order], **{axis.name: values})

    def _sweep(self, node: Node, name: Node, low: Node, high: Node) -> tuple[Floats, Floats]:
        values, word = np.linspace(self.value(low), self.value(high), SAMPLES), _word(name)
        states = np.tile(self.scenario.start, (SAMPLES, 1))
        if word not in self.model.variables:
            self.model.parameter(word)
            return values, self._at(node, states, **{word: values})
        states[:, list(self.model.variables).index(word)] = values
        return values, self._at(node, states)

    def of_near(self, one: Node, other: Node, tolerance: Node) -> float:
        return abs(self.value(one) - self.value(other)) <= self.value(tolerance)

    def of_given(self, name: Node, value: Node, inner: Node) -> float:
        if math.isnan(number := self.value(value)):
            return math.nan
        if _word(name) == "span":
            scenario = replace(self.scenario, span=number)
        else:
            scenario = self.scenario.with_values({_word(name): number})
        return _Measures(scenario, self.variants).value(inner)

    def of_variant(self, name: Node, inner: Node) -> float:
        if self.variants is None:
            raise InputError("This model has no variants.")
        other = self.variants(_word(name))
        changed = {
            n: x for n, x in self.scenario.values.items() if x != self.model.quantity(n).default
        }
        return _Measures(other.defaults().with_values(other.own(changed)), self.variants).value(
            inner
        )

    def of_final(self, node: Node) -> float:
        return self._along_run(node)[1][-1]

    def of_peak(self, node: Node) -> float:
        return self._along_run(node)[1].max()

    def of_peak_time(self, node: Node) -> float:
        return _where_greatest(*self._along_run(node))

    def of_peaks(self, node: Node, above: Node) -> float:
        values = self._along_run(node)[1]
        inner = values[1:-1]
        return ((inner > values[:-2]) & (inner >= values[2:]) & (inner > self.value(above))).sum()

    def of_first_time(self, condition: Node) -> float:
        times, truths = self._along_run(condition)
        return times[truths.argmax()] if (truths == 1).any() else math.nan

    def of_ends(self, name: Node) -> float:
        """A variable's value at the end of time, or its greatest on a cycle."""
        if _word(name) not in self.model.variables:
            raise InputError(f"{quoted(_word(name))} is not a variable.")
        limit_set = omega_limit(self.system, self.scenario.start)
        if limit_set.kind in ("undecided", "unbounded"):
            return math.nan
        return limit_set.high[list(self.model.variables).index(_word(name))]

    def of_point(self, kind: Node, name: Node, low: Node, high: Node) -> float:
        axis = self._axis(name, low, high)
        points = equilibrium_diagram(self.system, axis).points
        if _kind(kind) not in ("fold", "transcritical", "pitchfork", "hopf"):
            points = cycle_diagram(self.system, axis).points
        return min(
            (p.values[0] for p in points if p.kind == _kind(kind) and p.visible), default=math.nan
        )

    def of_point2(
        self, kind: Node, name: Node, low: Node, high: Node, other: Node, bottom: Node, top: Node
    ) -> float:
        axes = sorted([self._axis(name, low, high), self._axis(other, bottom, top)], key=repr)
        points = local_curves(self.system, (axes[0], axes[1])).points
        side = [axis.name for axis in axes].index(_word(name))
        return min((p.values[side] for p in points if p.kind == _kind(kind)), default=math.nan)

    def of_trend(self, node: Node, name: Node, low: Node, high: Node) -> float:
        """1 if it only rises along the branch, -1 if it only falls, else 0."""
        changes = np.diff(self._along_branch(node, name, low, high)[1])
        if np.isnan(changes).any():
            return math.nan
        noise = 1e-9 * np.abs(changes).sum()
        return int((changes > -noise).all()) - int((changes < noise).all())

    def of_branch_top(self, node: Node, name: Node, low: Node, high: Node) -> float:
        place = _where_greatest(*self._along_branch(node, name, low, high))
        reach = 0.03 * (self.value(high) - self.value(low))
        if not self.value(low) + reach < place < self.value(high) - reach:
            return place
        closer = [parse(repr(float(place + side * reach))) for side in (-1, 1)]
        return _where_greatest(*self._along_branch(node, name, *closer))

    def of_greatest(self, node: Node, name: Node, low: Node, high: Node) -> float:
        return self._sweep(node, name, low, high)[1].max()

    def of_where_greatest(self, node: Node, name: Node, low: Node, high: Node) -> float:
        return _where_greatest(*self._sweep(node, name, low, high))


def _kind(node: Node) -> str:
    kinds: Sequence[str] = get_args(Kind)
    if _word(node) not in kinds:
        raise InputError(
            f"{quoted(_word(node))} is no kind of point. {suggestion(_word(node), kinds)}"
        )
    return _word(node)


def _where_greatest(xs: Floats, ys: Floats) -> float:
    """At the top of the parabola through the three highest neighbours."""
    if np.isnan(ys).any():
        return math.nan
    k = int(ys.argmax())
    if k in (0, len(xs) - 1):
        return float(xs[k])
    a, b, _ = np.polyfit(xs[k - 1 : k + 2] - xs[k], ys[k - 1 : k + 2] - ys[k], 2)
    return float(xs[k] - b / (2 * a)) if a < 0 else float(xs[k])
