"""The sentence above the plots. It is about the run on screen first, and then about its end."""

from dataclasses import replace

import numpy as np

from nullcline.components.links.state import State
from nullcline.components.panels import words
from nullcline.components.panels.holding import held_totals, without_absent
from nullcline.components.panels.jumps import extinctions
from nullcline.components.phrasing import listed, number, sentence_case
from nullcline.models.expressions.typeset import plain_symbol
from nullcline.solver.compilation.dynamics import Dynamics
from nullcline.solver.integration.disturbed import run_of
from nullcline.solver.integration.trajectory import Trajectory, trajectory
from nullcline.solver.kernels.base import Floats
from nullcline.solver.long_run.attractors import same
from nullcline.solver.long_run.limit_sets import LimitSet
from nullcline.solver.long_run.transients import arrival, invasion_sign
from nullcline.solver.structure.restriction import Restriction

# The long run is far off if it takes this many times the span shown.
FAR = 2.0
# A population below this share of its size is as good as gone. Above the next it is back.
GONE, BACK = 1e-12, 1e-3
MOST_DESCRIBED = 3
# Of a variable's size: a smaller range is no change, and smaller late swings have died away.
LEVEL, SETTLED = 1e-3, 0.05
# A peak or a trough is told if it stands out from both ends by this share of the range.
PROMINENT = 0.1


def headline(state: State) -> tuple[str, str]:
    """The sentence; and a warning for the diagram, if the run on screen stays off its branches."""
    if not state.scenario.disturbances.jumps:
        sentence, warning = _undisturbed(state)
        return _quiet(state, sentence), warning
    run = run_of(state.scenario)
    parts = [
        "" if run.problem else _aftermath(state, run) or _course(state, run),
        extinctions(state.scenario, run),
        "" if state.model.depends_on_time else _undisturbed_end(state),
    ]
    return _quiet(state, " ".join(filter(None, parts)) or "The run stops early."), ""


def _quiet(state: State, text: str) -> str:
    return f"Without noise, {text[0].lower()}{text[1:]}" if state.scenario.is_noisy else text


def _undisturbed_end(state: State) -> str:
    if (own := state.community.own_limit_set()).kind == "undecided":
        return "Where it would lead undisturbed is undecided."
    name = words.limit_set_name(state.model, own, not state.community.totals)
    return f"Undisturbed, it would lead to {name}."


def _aftermath(state: State, run: Trajectory) -> str:
    """Where the run leads after its last jump, if no more can come."""
    own, model = state.scenario.disturbances, state.model
    happened = {event for jump in run.jumps for event in jump.events}
    is_over = all(e.trigger == "at" and k in happened for k, e in enumerate(own.events))
    if own.threshold or model.depends_on_time or not is_over:
        return ""
    row = run.times.searchsorted(run.jumps[-1].time, "right") - 1
    # A population that has underflowed would pass for one that is gone.
    cleared = {n for event in own.events for n, _ in event.changes} | state.zeros
    values = dict(zip(model.variables, run.states[row].tolist(), strict=True))
    if any(x == 0 and name not in cleared for name, x in values.items()):
        return ""
    values |= {name: float(column[row]) for name, column in run.varied.items()}
    after = Restriction(state.scenario.undisturbed.with_trial_values(values))
    if (end := after.own_limit_set()).kind == "undecided":
        return ""
    # A run that has tipped must not read like the undisturbed one.
    usual = state.community.own_limit_set()
    ends = [end] if same(end, usual) else [end, usual]
    name = words.limit_set_names(model, ends, not after.totals)[0]
    return f"After the event at t = {number(run.jumps[-1].time)}, this run leads to {name}."


def _undisturbed(state: State) -> tuple[str, str]:
    model, community, run = state.model, state.community, trajectory(state.scenario.undisturbed)
    forced = community.forcing_period > 0
    frozen = model.depends_on_time and not forced
    found, own = community.long_run(forced)
    start = np.array(state.scenario.start)
    if frozen:
        start = np.array([np.interp(state.cursor, run.times, x) for x in run.states.T])
        now = replace(state.scenario, start=tuple(start.tolist()))
        own = Restriction(now, state.cursor, leave_out=community.absent).own_limit_set()
    species = not community.totals
    missing = [] if community.absent else [model.label(n) for n in _missing(state)]
    sentence = words.happening(model, found, None if frozen else own, missing, species)
    conditions = [f"frozen at t = {number(state.cursor)}"] * frozen
    conditions += [f"{without_absent(community)} at the start"] if community.absent else []
    if community.totals:
        conditions.append(f"{'and' if community.absent else 'with'} {held_totals(community)}")
    if conditions:
        sentence = sentence_case(f"{' '.join(conditions)}, {sentence[0].lower()}{sentence[1:]}")
    wait = "" if forced else _wait(state, start, own, frozen)
    far = bool(wait) or _is_unseen(own, run)
    parts = [
        _course(state, run) if (far or frozen) and not run.problem else "",
        sentence,
        "With so many variables, some outcomes may be missed." * bool(community.left_out),
        wait,
        _invasions(state, own, forced),
        _trough(state, run, own, frozen),
    ]
    return " ".join(filter(None, parts)), wait and "The run shown is still far from these branches."


def _is_unseen(own: LimitSet, run: Trajectory) -> bool:
    """A cycle longer than the run, or growth of which the run's end shows nothing."""
    if own.kind == "unbounded" and own.detail != "depleted":
        return not (np.abs(run.states[-1]) >= np.abs(run.states).max(axis=0)).any()
    return own.kind == "cycle" and own.period > run.times[-1]


def _missing(state: State) -> list[str]:
    """Populations that start at 0 and stay there."""
    factored = Dynamics(state.system).factored
    pairs = zip(state.model.variables, state.scenario.start, factored, strict=True)
    return [name for name, x, stays in pairs if x == 0 and stays and _is_species(state, name)]


def _is_species(state: State, name: str) -> bool:
    return name in words.species_of(state.model) and not state.community.totals


def _name(state: State, name: str) -> str:
    return state.model.variables[name].label or plain_symbol(name)


def _wait(state: State, start: Floats, own: LimitSet, frozen: bool) -> str:
    span = state.scenario.span
    found = arrival(state.system, start, own, span)
    if found is None or found.time <= FAR * max(span, own.period):
        return ""
    time = f"{'about' if found.reached else 'over'} {_rough(found.time, down=not found.reached)}"
    needs, goal = ("would then need", "settle") if frozen else ("needs", "get there")
    return f"The run {needs} {time} {words.time_unit(state.model)} to {goal}."


def _rough(time: float, down: bool) -> str:
    step = 10.0 ** np.floor(np.log10(time) - 1)
    rough = step * (np.floor if down else np.round)(time / step)
    return f"{rough:,.0f}" if 10 <= rough < 1e7 else number(rough, 2)


def _course(state: State, run: Trajectory) -> str:
    """Without verbs, which would have to agree with a species' name."""
    sizes = np.abs(run.states).max(axis=0)
    changes = np.ptp(run.states, axis=0) / np.where(sizes > 0, sizes, 1.0)
    chosen = sorted(np.argsort(-changes, kind="stable")[:MOST_DESCRIBED].tolist())
    names = list(state.model.variables)
    courses = [
        f"{_name(state, names[i])} {_course_of(run.times, run.states[:, i])}"
        for i in chosen
        if names[i] not in state.community.absent or sizes[i] > 0
    ]
    span = f"{number(state.scenario.span)} {words.time_unit(state.model)}"
    return f"In the {span} shown: {'; '.join(courses)}."


def _course_of(times: Floats, values: Floats) -> str:
    first, last, low, high = (float(x) for x in (values[0], values[-1], values.min(), values.max()))
    size = max(-low, high)
    if high - low <= LEVEL * size:
        return f"steady at {number(last, 3)}"
    digits = 3 if high - low > 0.02 * size else 4
    late = values[times >= times[-1] / 2]
    if np.ptp(late) > SETTLED * (high - low) and _crossings(late) >= 3:
        swings, whole = (
            f"{number(part.min(), digits)} and {number(part.max(), digits)}"
            for part in (late, values)
        )
        return f"swinging between {swings}{'' if swings == whole else ' in the second half'}"
    end, margin = number(last, digits), PROMINENT * (high - low)
    peak, trough = high - max(first, last) > margin, min(first, last) - low > margin
    if _crossings(values) >= 3 or (peak and trough):
        return f"ending at {end} after swings"
    if peak or trough:
        k, (one, other) = (values.argmax(), ("up", "down"))
        if trough:
            k, one, other = values.argmin(), other, one
        turn = f"{number(values[k], digits)} at t = {number(times[k], 2)}"
        return f"{one} to {turn}, then {other} to {end}"
    return f"{'up' if last > first else 'down'} from {number(first, digits)} to {end}"


def _crossings(values: Floats) -> int:
    return int(np.count_nonzero(np.diff(values > (values.min() + values.max()) / 2)))


def _invasions(state: State, own: LimitSet, forced: bool) -> str:
    names, system = (
        list(state.model.variables),
        state.scenario.frozen_at(0 if forced else state.cursor),
    )
    signs = {n: invasion_sign(system, own, names.index(n), forced) for n in state.community.absent}
    sentences = []
    for sign, invade, grow in ((1, "could", "grow"), (-1, "could not", "fade")):
        group = [name for name in signs if signs[name] == sign]
        whom = listed([_name(state, name) for name in group], "or")
        if group and all(_is_species(state, name) for name in group):
            sentences.append(f"A few {whom} {invade} invade.")
        elif group:
            sentences.append(f"A little {whom} would {grow}.")
    return " ".join(sentences)


def _trough(state: State, run: Trajectory, own: LimitSet, frozen: bool) -> str:
    """Where the equations bring back what could not come back. Simply dying out is no trough."""
    dynamics, troughs = Dynamics(state.system), []
    for i, name in enumerate(state.model.variables):
        values = run.states[:, i]
        if not (dynamics.factored[i] and name in state.community.populations and values[0] > 0):
            continue
        lasts = own.low.size > 0 and bool(own.present[i]) and own.high[i] > 0
        size = min(max(values.max(), own.high[i] if lasts else 0.0), dynamics.scale[i])
        # A frozen system's end says nothing of whether the run itself comes back.
        if frozen or (own.low.size and not lasts):
            values = values[: np.flatnonzero(values > BACK * size).max(initial=0) + 1]
        low, when = float(values.min()), "On the way"
        if lasts and own.low[i] < low / 2:
            low, when = float(own.low[i]), "On the cycle" if own.kind == "cycle" else "In the end"
        if low < GONE * size:
            troughs.append((low / size, low, name, when))
    if not troughs:
        return ""
    _, low, name, when = min(troughs)
    depth = f"gets as low as {number(low, 1)}" if low > 1e-300 else "falls below 1e−300"
    if _is_species(state, name):
        return f"{when} the population of {_name(state, name)} {depth}: a real one would be gone."
    return f"{when} {plain_symbol(name)} {depth}, from which nothing real would recover."
