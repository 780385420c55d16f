"""Outcomes and bifurcations in plain words."""

from collections.abc import Sequence

from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Model
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.inference.sensitivity import Screening
from nullcline.solver.long_run.attractors import AttractorSearch, same
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.long_run.regimes import Regime

_COUNTS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")

POINT_NAMES: dict[Kind, str] = {
    "fold": "fold",
    "transcritical": "transcritical",
    "pitchfork": "pitchfork",
    "hopf": "Hopf",
    "homoclinic": "homoclinic",
    "cycle-fold": "fold of cycles",
    "period-doubling": "period doubling",
    "torus": "torus",
    "cycle-transcritical": "cycle invaded",
    "bogdanov-takens": "Bogdanov–Takens",
    "cycle-pitchfork": "pitchfork of cycles",
    "fold-hopf": "fold–Hopf",
    "cusp": "cusp",
    "bautin": "Bautin",
}


def point_name(point: Point, full: bool = False) -> str:
    if point.detail == "heteroclinic":
        return point.detail
    name = POINT_NAMES[point.kind]
    return f"{name}, {point.detail}" if full and point.detail else name


def outcome(model: Model, kind: str, present: Sequence[bool]) -> str:
    """A noun phrase, so that no verb has to agree with a species' name."""
    if kind in ("undecided", "unbounded"):
        return {"undecided": "undecided", "unbounded": "growth without bound"}[kind]
    motion = {"equilibrium": "a steady state", "cycle": "a cycle", "irregular": "irregular swings"}
    populations = {
        n: on
        for (n, v), on in zip(model.variables.items(), present, strict=True)
        if v.is_population
    }
    alive = [model.label(name) for name, on in populations.items() if on]
    gone = [model.label(name) for name, on in populations.items() if not on]
    if not gone:
        if len(alive) < 2:
            return motion[kind]
        return {"equilibrium": "steady", "cycle": "cycling"}.get(kind, kind) + " coexistence"
    if not alive and len(populations) == len(present):
        return (
            "extinction"
            if len(gone) == 1
            else f"the extinction of {'both' if len(gone) == 2 else 'all'}"
        )
    if len(alive) == 1 and kind == "equilibrium":
        return f"{alive[0]} alone"
    return f"{motion[kind]} without {listed(gone, 'or')}"


def limit_set_names(model: Model, limit_sets: Sequence[LimitSet]) -> list[str]:
    """With a value added wherever two would otherwise read the same."""
    names = [outcome(model, limit_set.kind, limit_set.present.tolist()) for limit_set in limit_sets]
    distinct = []
    for name, limit_set in zip(names, limit_sets, strict=True):
        twins = [other for other, alike in zip(limit_sets, names, strict=True) if alike == name]
        if len(twins) > 1 and limit_set.high.size:
            other = next(twin for twin in twins if twin is not limit_set)
            i = int(
                (
                    abs(limit_set.high - other.high)
                    / (abs(limit_set.high) + abs(other.high) + 1e-300)
                ).argmax()
            )
            relation = "=" if limit_set.kind == "equilibrium" else "up to"
            symbol = plain_symbol(list(model.variables)[i])
            name += f" ({symbol} {relation} {number(limit_set.high[i], 3)})"
        distinct.append(name)
    return distinct


def regime_name(model: Model, regime: Regime) -> str:
    names = [outcome(model, *each) for each in regime]
    once = [
        n if names.count(n) == 1 else f"{n} at {names.count(n)} levels"
        for n in dict.fromkeys(names)
    ]
    return sentence_case(("either " if len(once) == 2 else "") + listed(once, "or"))


def happening(
    model: Model, found: AttractorSearch, limit_set: LimitSet | None, missing: Sequence[str]
) -> str:
    """One sentence on the long run. `limit_set` is the start's, which lacks the `missing`."""
    outcomes = [*found.attractors, *([LimitSet("unbounded")] if found.unbounded else [])]
    if (
        limit_set
        and limit_set.kind != "undecided"
        and not any(same(limit_set, other) for other in outcomes)
    ):
        if missing:
            name = outcome(model, limit_set.kind, limit_set.present.tolist())
            return f"With no {listed(missing, 'or')} at the start, this run ends in {name}."
        if (
            limit_set.equilibrium
            and limit_set.equilibrium.isolated
            and not limit_set.equilibrium.stable
        ):
            return (
                "This start rests on an equilibrium that is not stable, or runs exactly into one."
            )
        if limit_set.kind == "equilibrium" and not (
            limit_set.equilibrium and limit_set.equilibrium.isolated
        ):
            return (
                "The equilibria form a continuum: where a run comes to rest depends on its start."
            )
        if not (found.closed_orbits and limit_set.kind == "cycle"):
            outcomes.append(limit_set)
    if found.closed_orbits:
        period = (
            f"; this one takes {number(limit_set.period, 3)} {_time(model)}"
            if limit_set and limit_set.period
            else ""
        )
        return f"Orbits are closed: each start keeps its own cycle for ever{period}."
    names = limit_set_names(model, outcomes)
    doubt = "; some starts could not be decided" if found.undecided else ""
    if not outcomes:
        return "The long run could not be decided: orbits settle too slowly, or not at all."
    if len(outcomes) == 1:
        period = f", with a period of {number(outcomes[0].period, 3)} {_time(model)}"
        name = names[0] + (period if outcomes[0].kind == "cycle" else "")
        return f"The long-run outcome is {name}{doubt}."
    count = _COUNTS[len(names)] if len(names) < len(_COUNTS) else str(len(names))
    options = (
        f"{', '.join(names[:-1])}, or {names[-1]}" if len(names) < 5 else "see the table below"
    )
    reached = [
        name for name, o in zip(names, outcomes, strict=True) if limit_set and same(limit_set, o)
    ]
    ending = f"; this start leads to {reached[0]}" if reached else ""
    return f"{count} outcomes are possible: {options}{ending}{doubt}."


def screening_notes(found: Screening, spread: float) -> list[str]:
    notes = [f"{found.paths} seeded paths, each parameter within ±{spread:g} % of its value."]
    if found.failed_paths:
        notes.append(f"{found.failed_paths} more were left out because a run failed.")
    if found.skipped:
        notes.append(
            f"At 0 or off, and so not varied: {listed([plain_symbol(n) for n in found.skipped])}."
        )
    return notes


def _time(model: Model) -> str:
    return model.time.unit or "time units"
