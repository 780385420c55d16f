"""How an exported file integrates: its tolerances, and the SciPy script's calls of the solver."""

import math
import textwrap
from collections.abc import Sequence

from nullcline.models.model import Model, Scenario

# Where the state slides along a switch, a script takes so many fixed steps: a few seconds.
SLIDING_STEPS = 50_000


def absolute_tolerances(model: Model) -> list[float]:
    return [1e-30 if v.is_population and v.value > 0 else 1e-12 for v in model.variables.values()]


def solving_lines(
    scenario: Scenario,
    stiff: bool,
    longest_step: float,
    switches: Sequence[float],
    slides: bool,
    jumps: bool = False,
) -> list[str]:
    """The lines that make `solution`. With `jumps`, they follow those of `python_events`."""
    method, control = "DOP853", f"rtol=1e-10, atol={absolute_tolerances(scenario.model)}"
    note = (
        "# A tiny atol keeps rare populations exact. Rejected trial steps may overflow harmlessly."
    )
    if slides:
        method, control = "RK23", "atol=np.inf"
        longest_step = min(longest_step, scenario.span / SLIDING_STEPS)
        note = (
            "# The state slides along a switch, where step control would never end. These fixed\n"
            "# steps zigzag along it instead, with an error in proportion to max_step."
        )
    method = "Radau" if stiff and not slides else method
    control += f", max_step={longest_step!r}" if math.isfinite(longest_step) else ""
    switches = sorted({time for time in switches if 0 < time < scenario.span})
    if jumps:
        return [
            *textwrap.wrap(f"switches = {switches!r}", 100, subsequent_indent="    "),
            "stops = sorted({0.0, *switches, *jumps, times[-1]})",
            "pieces, state, alive = [], np.array(start, dtype=float), np.ones(len(start))",
            note,
            'with np.errstate(all="ignore"):',
            "    for begin, end in zip(stops, [*stops[1:], None]):",
            "        for event in jumps.get(begin, ([], []))[0]:",
            "            state = events[event](begin, state)",
            "        alive[state != 0] = 1",
            "        for event in jumps.get(begin, ([], []))[1]:",
            "            state[event] = alive[event] = 0",
            "        pieces.append(np.vstack([[begin], state[:, None]]))",
            "        if end is None:",
            "            break",
            "        inside = [*times[(begin < times) & (times < end)], end]",
            "        solution = solve_ivp(lambda t, state: alive * rates(t, state), (begin, end),",
            f'                             state, "{method}", inside, {control})',
            "        pieces.append(np.vstack([solution.t, solution.y]))",
            "        if not solution.success:",
            "            break",
            "        state = solution.y[:, -1].copy()",
            "solution.t, solution.y = np.hstack(pieces)[0], np.hstack(pieces)[1:]",
        ]
    if not switches:
        return [
            note,
            'with np.errstate(all="ignore"):',
            f'    solution = solve_ivp(rates, (0, times[-1]), start, "{method}", times,',
            f"                         {control})",
        ]
    return [
        "# The solver starts afresh at each switch, so as to miss no short pulse. These times",
        "# belong to the values above: export again after changing one that moves them.",
        *textwrap.wrap(f"switches = {switches!r}", 100, subsequent_indent="    "),
        "pieces, state = [], start",
        note,
        'with np.errstate(all="ignore"):',
        "    for begin, end in zip([0, *switches], [*switches, times[-1]]):",
        "        inside = [*times[(begin <= times) & (times < end)], end]",
        f'        solution = solve_ivp(rates, (begin, end), state, "{method}", inside,',
        f"                             {control})",
        "        pieces.append(np.vstack([solution.t, solution.y]))",
        "        if not solution.success:",
        "            break",
        "        state = solution.y[:, -1]",
        "solution.t, solution.y = np.hstack(pieces)[0], np.hstack(pieces)[1:]",
    ]
