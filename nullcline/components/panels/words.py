"""Outcomes and bifurcations in plain words."""

from collections.abc import Sequence

from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.models.model import Model
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.continuation.points import Kind, Point
from nullcline.solver.inference.sensitivity import Screening
from nullcline.solver.long_run.attractors import AttractorSearch, same
from nullcline.solver.long_run.cycles import LONGEST_PERIOD
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.long_run.regimes import Regime, outcome_kind

_COUNTS = ("No", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")

_MOTIONS = {
    "equilibrium": "a steady state",
    "sliding": "rest on a switch",
    "cycle": "a cycle",
    "rotation": "a rotation",
    "closed": "closed orbits",
    "irregular": "irregular swings",
    "chaotic": "chaos",
    "quasiperiodic": "quasiperiodic swings",
    "heteroclinic": "a heteroclinic cycle of ever longer turns",
}
_COEXISTENCE = {
    "equilibrium": "steady",
    "cycle": "cycling",
    "irregular": "irregular",
    "chaotic": "chaotic",
}
_WITHOUT_SPECIES = {
    "undecided": "undecided",
    "unbounded": "growth without bound",
    "falling": "a fall without bound",
    "depleted": "a collapse to 0",
    "continuum": "rest on a continuum of equilibria",
}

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
    if point.kind == "cycle-transcritical" and point.invader is None:
        return "cycles cross"
    name = POINT_NAMES[point.kind]
    return f"{name}, {point.detail}" if full and point.detail else name


def period_text(period: float, digits: int = 3) -> str:
    if digits <= 3 and 1e3 <= period < 1e7:
        return f"{float(f'{period:.{digits}g}'):,.0f}"
    return number(period, digits) if period < LONGEST_PERIOD else f"over {number(LONGEST_PERIOD)}"


def species_of(model: Model) -> set[str]:
    """The declared populations that grow only from their own kind, as a nutrient does not.

    Variables among which there is only one such, as in an epidemic, are no community of species.
    """
    pairs = zip(
        model.variables.items(), Dynamics(model.defaults().frozen_at()).factored, strict=True
    )
    found = {name for (name, variable), factored in pairs if variable.is_population and factored}
    return found if len(found) > 1 or len(model.variables) == 1 else set()


def outcome(model: Model, kind: str, present: Sequence[bool], species: bool = True) -> str:
    """A noun phrase, so that no verb has to agree with a species' name.

    Without `species`, and for variables that are none, it only says what is 0.
    """
    if kind in _WITHOUT_SPECIES:
        return _WITHOUT_SPECIES[kind]
    pairs = list(zip(model.variables.items(), present, strict=True))
    living = species_of(model) if species else set()
    populations = {n: on for (n, _), on in pairs if n in living}
    alive = [model.label(name) for name, on in populations.items() if on]
    gone = [model.label(name) for name, on in populations.items() if not on]
    zeros = [plain_symbol(n) for (n, _), on in pairs if not on and n not in populations]
    at_zero = f" with {' = '.join(zeros)} = 0" if zeros else ""
    if not gone:
        if len(alive) < 2 or zeros or kind not in _COEXISTENCE:
            return _MOTIONS[kind] + at_zero
        return f"{_COEXISTENCE[kind]} coexistence"
    if not alive and len(populations) == len(present):
        return (
            "extinction"
            if len(gone) == 1
            else f"the extinction of {'both' if len(gone) == 2 else 'all'}"
        )
    if len(alive) == 1 and kind == "equilibrium" and not zeros:
        return f"{alive[0]} alone"
    return f"{_MOTIONS[kind]} without {listed(gone, 'or')}{at_zero and f' and{at_zero}'}"


def limit_set_name(model: Model, limit_set: LimitSet, species: bool = True) -> str:
    kind: str = outcome_kind(limit_set)
    if limit_set.detail in ("chaotic", "quasiperiodic"):
        kind = limit_set.detail
    elif limit_set.winding and not limit_set.detail:
        kind = "rotation"
    name = outcome(model, kind, limit_set.present.tolist(), species)
    if limit_set.kind == "cycle" and (count := limit_set.forcing_periods):
        name += " in step with the forcing" if count == 1 else f" of {count} forcing periods"
    return name


def limit_set_names(
    model: Model, limit_sets: Sequence[LimitSet], species: bool = True
) -> list[str]:
    """With a value added wherever two would otherwise read the same."""
    names = [limit_set_name(model, limit_set, species) for limit_set in limit_sets]
    distinct = []
    for name, limit_set in zip(names, limit_sets, strict=True):
        twins = [other for other, alike in zip(limit_sets, names, strict=True) if alike == name]
        if len(twins) > 1 and limit_set.high.size:
            own, other = limit_set.high, next(t for t in twins if t is not limit_set).high
            i = int((abs(own - other) / (abs(own) + abs(other) + 1e-300)).argmax())
            relation = "=" if limit_set.kind == "equilibrium" else "up to"
            name += f" ({plain_symbol(list(model.variables)[i])} {relation} {number(own[i], 3)})"
        distinct.append(name)
    return distinct


def regime_name(model: Model, regime: Regime, species: bool = True) -> str:
    names = [outcome(model, *each, species) for each in regime]
    once = [
        n if names.count(n) == 1 else f"{n} at {names.count(n)} levels"
        for n in dict.fromkeys(names)
    ]
    return sentence_case(("either " if len(once) == 2 else "") + listed(once, "or"))


def happening(
    model: Model,
    found: AttractorSearch,
    limit_set: LimitSet | None,
    missing: Sequence[str],
    species: bool = True,
) -> str:
    """One sentence on the long run. `limit_set` is the start's, which lacks the `missing`."""
    runaway = LimitSet("unbounded", detail="falling" if found.falling else "")
    outcomes = [*found.attractors, *[runaway] * found.unbounded]
    outcomes += [LimitSet("unbounded", detail="depleted")] * found.depleted
    own = limit_set if limit_set and limit_set.kind != "undecided" else None
    doubt = "; some starts could not be decided" if found.undecided else ""
    if limit_set and not own:
        doubt = "; where this start leads could not be decided"
    if own and not any(_is_among(own, other) for other in outcomes):
        if special := _exceptional(model, own, missing, species):
            others = listed(limit_set_names(model, outcomes, species), "or")
            return special + (
                f" Other starts lead to {others}." if own.is_on_continuum and others else ""
            )
        if own.conservative:
            name = limit_set_name(model, own, species)
            return f"Nothing attracts, since the flow keeps volume; this start leads to {name}."
        if own.detail != "closed":
            outcomes.append(own)
    closed = found.closed_orbits or bool(own and own.detail == "closed")
    takes = ""
    if own and own.detail == "closed":
        takes = f"; this one takes {period_text(own.period)} {time_unit(model)}"
    if closed and not outcomes and not found.continuum:
        return f"Orbits are closed: each start keeps its own cycle for ever{takes}{doubt}."
    names = limit_set_names(model, outcomes, species)
    reached = [n for n, o in zip(names, outcomes, strict=True) if own and _is_among(own, o)]
    names += [_MOTIONS["closed"]] * closed + [_WITHOUT_SPECIES["continuum"]] * found.continuum
    names += ["endless wandering"] * found.conservative
    if not names:
        return "The long run could not be decided: orbits settle too slowly, or not at all."
    if len(names) == 1:
        cycles = bool(outcomes) and outcomes[0].kind == "cycle"
        period = (
            f", with a period of {period_text(outcomes[0].period)} {time_unit(model)}"
            if cycles
            else ""
        )
        return f"The long-run outcome is {names[0]}{period}{doubt}."
    for k, each in enumerate(outcomes):
        if each.kind == "cycle":
            names[k] += f" (period {period_text(each.period)} {time_unit(model)})"
    count = _COUNTS[len(names)] if len(names) < len(_COUNTS) else str(len(names))
    options = (
        f"{', '.join(names[:-1])}, or {names[-1]}" if len(names) < 5 else "see the table below"
    )
    reached += (
        [f"a closed orbit with a period of {period_text(own.period)}"] if own and takes else []
    )
    ending = f"; this start leads to {reached[0]}" if reached else ""
    return f"{count} outcomes are possible: {options}{ending}{doubt}."


def _is_among(own: LimitSet, outcome: LimitSet) -> bool:
    runs_away = own.kind == outcome.kind == "unbounded"
    return same(own, outcome) or (runs_away and "depleted" not in (own.detail, outcome.detail))


def _exceptional(model: Model, own: LimitSet, missing: Sequence[str], species: bool) -> str:
    """The sentence for a run that ends on no attractor of the whole community, if it does."""
    if own.is_on_continuum:
        pairs = zip(model.variables, own.state.tolist(), strict=True)
        place = ", ".join(f"{plain_symbol(name)} = {number(x)}" for name, x in pairs)
        return f"The equilibria form a continuum, so the start decides: this run rests at {place}."
    if missing and not own.present.all():
        name = limit_set_name(model, own, species)
        return f"With no {listed(missing, 'or')} at the start, this run ends in {name}."
    if own.equilibrium and not own.equilibrium.stable:
        return "This start rests on an equilibrium that is not stable, or runs exactly into one."
    return ""


def screening_notes(found: Screening, spread: float) -> list[str]:
    notes = [f"{found.paths} seeded paths, each parameter within ±{spread:g} % of its value."]
    if found.failed_paths:
        were = "was" if found.failed_paths == 1 else "were"
        cause = "blew up or failed" if found.unbounded_runs else "failed"
        notes.append(f"{found.failed_paths} more {were} left out because a run {cause}.")
    if count := found.unbounded_runs:
        names = " or ".join(plain_symbol(name) for name in found.unbounded)
        runs = "1 run" if count == 1 else f"{count} runs"
        notes.append(f"In {runs}, the size of {names} grows without bound.")
    if found.unrun_paths:
        notes.append(f"The limit of work left no room for another {found.unrun_paths}.")
    if found.skipped:
        notes.append(
            f"At 0 or off, and so not varied: {listed([plain_symbol(n) for n in found.skipped])}."
        )
    return notes


def time_unit(model: Model) -> str:
    return model.time.unit or "time units"
