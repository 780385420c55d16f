"""Outcomes and bifurcations in plain words."""

from collections.abc import Sequence

from nullcline.components.text import listed, number, sentence_case
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Model
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.long_run.attractors import Census, same
from nullcline.solver.long_run.limit_sets import Fate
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


def fate_names(model: Model, fates: Sequence[Fate]) -> list[str]:
    """With a value added wherever two would otherwise read the same."""
    names = [outcome(model, fate.kind, fate.present.tolist()) for fate in fates]
    distinct = []
    for name, fate in zip(names, fates, strict=True):
        twins = [other for other, alike in zip(fates, names, strict=True) if alike == name]
        if len(twins) > 1 and fate.high.size:
            other = next(twin for twin in twins if twin is not fate)
            i = int(
                (abs(fate.high - other.high) / (abs(fate.high) + abs(other.high) + 1e-300)).argmax()
            )
            relation = "=" if fate.kind == "equilibrium" else "up to"
            name += (
                f" ({plain_symbol(list(model.variables)[i])} {relation} {number(fate.high[i], 3)})"
            )
        distinct.append(name)
    return distinct


def regime_name(model: Model, regime: Regime) -> str:
    names = [outcome(model, *each) for each in regime]
    once = [
        n if names.count(n) == 1 else f"{n} at {names.count(n)} levels"
        for n in dict.fromkeys(names)
    ]
    return sentence_case(("either " if len(once) == 2 else "") + listed(once, "or"))


def happening(model: Model, found: Census, fate: Fate | None, missing: Sequence[str]) -> str:
    """One sentence on the long run. `fate` is the current start's; `missing` are absent from it."""
    outcomes = [*found.attractors, *([Fate("unbounded")] if found.unbounded else [])]
    if fate and fate.kind != "undecided" and not any(same(fate, other) for other in outcomes):
        if missing:
            name = outcome(model, fate.kind, fate.present.tolist())
            return f"With no {listed(missing, 'or')} at the start, this run ends in {name}."
        if fate.equilibrium and fate.equilibrium.isolated and not fate.equilibrium.stable:
            return (
                "This start rests on an equilibrium that is not stable, or runs exactly into one."
            )
        if fate.kind == "equilibrium" and not (fate.equilibrium and fate.equilibrium.isolated):
            return (
                "The equilibria form a continuum: where a run comes to rest depends on its start."
            )
        if not (found.closed_orbits and fate.kind == "cycle"):
            outcomes.append(fate)
    if found.closed_orbits:
        period = (
            f"; this one takes {number(fate.period, 3)} {_time(model)}"
            if fate and fate.period
            else ""
        )
        return f"Orbits are closed: each start keeps its own cycle for ever{period}."
    names = fate_names(model, outcomes)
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
    reached = [name for name, o in zip(names, outcomes, strict=True) if fate and same(fate, o)]
    ending = f"; this start leads to {reached[0]}" if reached else ""
    return f"{count} outcomes are possible: {options}{ending}{doubt}."


def _time(model: Model) -> str:
    return model.time.unit or "time units"
