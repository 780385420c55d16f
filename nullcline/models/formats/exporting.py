"""A scenario as a stand-alone SciPy script, and as an XPPAUT file."""

import keyword
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from graphlib import TopologicalSorter

from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.symbolic import Definition
from nullcline.models.expressions.syntax import (
    COMPARISONS,
    Call,
    Name,
    Node,
    Operation,
    rewrite,
    walk,
)
from nullcline.models.formats.exported_disturbances import Jumps, python_events, xpp_disturbances
from nullcline.models.formats.solver_settings import absolute_tolerances, solving_lines
from nullcline.models.model import Model, Scenario
from nullcline.models.numbers import write_number

SAMPLES = 2000
XPP_NAME_LENGTH = 9
# Stands for a parameter that is switched off; XPPAUT has no infinity.
XPP_INFINITY = 1e30
# XPPAUT has room for not quite 300 parameters. Further ones are written as fixed quantities.
XPP_PARAMETERS = 280
# Between two samples, where there are events or noise.
XPP_FEWEST_STEPS, XPP_MOST_STEPS = 50, 500
# Stands for our mod, from which XPPAUT's own differs where the divisor is negative.
_XPP_MODULO = "floormod"

_XPP_RESERVED = (
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp ln log log10 sqrt abs max min mod flr "
    "heav sign erf erfc not if then else t pi sum of shift ishift delay del_shft ran normal "
    "poisson besselj bessely besseli lgamma hom_bcs int set start end nxxqq mouse_x mouse_y "
    "mouse_vx mouse_vy"
)
_PYTHON_FUNCTIONS = {
    "ln": "np.log",
    "asin": "np.arcsin",
    "acos": "np.arccos",
    "atan": "np.arctan",
    "atan2": "np.arctan2",
    "min": "np.minimum",
    "max": "np.maximum",
    "erf": "special.erf",
    "erfc": "special.erfc",
}
_PYTHON_RESERVED = (
    "np special solve_ivp plt t state rates start times solution print zip name values "
    "switches pieces begin end inside events event jumps stops alive"
)

Rename = Callable[[Call, list[str]], Node]


def scipy_script(
    scenario: Scenario,
    stiff: bool,
    longest_step: float,
    switches: Sequence[float] = (),
    slides: bool = False,
    jumps: Jumps = (),
    populations: Collection[str] = (),
) -> str:
    """`switches` are the times at which our run switched, and `slides` whether it slid on one.

    No event leaves the `populations` below 0.
    """
    model = scenario.model
    taken = {*keyword.kwlist, *_PYTHON_RESERVED.split()}
    names = _distinct(_all_names(model), taken, lambda name: name, 99)

    def builtin(call: Call, parts: list[str]) -> Node:
        if call.name == "if":
            return Name("({1} if {0} else {2})".format(*parts))
        if call.name == "heav":
            return Name(f"np.heaviside({parts[0]}, 1)")
        return Call(_PYTHON_FUNCTIONS.get(call.name, f"np.{call.name}"), call.arguments)

    def text(tree: Node, local: tuple[str, ...] = ()) -> str:
        return unparse(
            _translated(model, tree, local, names, "np.pi", builtin, "np.float64", "**"), "**"
        )

    def number(name: str) -> str:
        return repr(scenario.values[name]).replace("inf", "np.inf")

    body = []
    for definition in _in_order(model):
        name, local = names[definition.name], definition.arguments
        if local:
            head = f"def {name}({', '.join(names[a] for a in local)}):"
            body += [head, f"    return {text(definition.body, local)}", ""]
        else:
            body.append(f"{name} = {text(definition.body)}")
    variables = ", ".join(names[name] for name in model.variables)
    parameters = ", ".join(names[name] for name in model.parameters)
    as_numpy = [
        "# As NumPy's numbers these divide by zero without stopping the script.",
        f"[{parameters}] = np.array([{parameters}], dtype=float)",
    ]
    lines = [
        f"# {_comment(model.title) or 'A model'}, exported from Nullcline. Needs NumPy and SciPy.",
        "import numpy as np",
        *(["from scipy import special"] if _uses(model, ("erf", "erfc")) else []),
        "from scipy.integrate import solve_ivp",
        "",
        *(
            f"{names[n]} = {number(n)}  # {_comment(p.label)}".rstrip(" #")
            for n, p in model.parameters.items()
        ),
        *(as_numpy if parameters else []),
        *["# This is the run without noise."] * scenario.is_noisy,
        *(f"{names[name]} = 0.0" for name in model.wiener),
        f"start = [{', '.join(map(number, model.variables))}]  # {variables}",
        "",
        "",
        "def rates(t, state):",
        f"    [{variables}] = np.array(state, dtype=float)",
        *(["    t = np.float64(t)"] if model.depends_on_time else []),
        *(f"    {line}".rstrip() for line in body),
        "    return [",
        *(f"        {text(tree)}," for tree in model.equations.values()),
        "    ]",
        "",
        "",
        *(python_events(scenario, names, text, body, populations, jumps) if jumps else []),
        f"times = np.linspace(0, {scenario.span!r}, {SAMPLES + 1})",
        *solving_lines(scenario, stiff, longest_step, switches, slides, bool(jumps)),
        "",
        'if __name__ == "__main__":',
        '    print(solution.message, "At t =", solution.t[-1])',
        f"    for name, values in zip({list(model.variables)!r}, solution.y):",
        '        print(name, "=", values[-1])',
        "    try:",
        "        import matplotlib.pyplot as plt",
        "    except ImportError:",
        '        print("Install Matplotlib to see the plot.")',
        "    else:",
        f"        plt.plot(solution.t, solution.y.T, label={list(model.variables)!r})",
        '        plt.xlabel("time")',
        "        plt.legend()",
        "        plt.show()",
    ]
    return "\n".join(lines) + "\n"


def xpp_file(
    scenario: Scenario,
    stiff: bool,
    window: Mapping[str, tuple[float, float]],
    populations: Collection[str] = (),
    longest_step: float = math.inf,
) -> str:
    """`window` gives the ranges of the one or two variables to plot. With events or noise, XPPAUT
    takes fixed steps of at most `longest_step`."""
    model = scenario.model
    taken = {*_XPP_RESERVED.split(), *(f"arg{k}" for k in range(1, 21))}
    names = _distinct(_all_names(model), {*taken, _XPP_MODULO}, str.lower, XPP_NAME_LENGTH)

    def builtin(call: Call, parts: list[str]) -> Node:
        if call.name == "if":
            return Name("(if({})then({})else({}))".format(*parts))
        if call.name == "ceil":
            return Name(f"(-flr(-({parts[0]})))")
        return Call({"floor": "flr", "mod": _XPP_MODULO}.get(call.name, call.name), call.arguments)

    def text(tree: Node, local: tuple[str, ...] = ()) -> str:
        return unparse(_translated(model, tree, local, names, "pi", builtin, "", "^")).replace(
            " ", ""
        )

    def number(name: str) -> str:
        return write_number(min(scenario.values[name], XPP_INFINITY))

    lines = [f"# {_comment(model.title) or 'A model'}, exported from Nullcline"]
    own = [*model.quantities, *model.definitions]
    lines += [f"# {names[name]} stands for {name}" for name in own if names[name] != name]
    for k, (name, parameter) in enumerate(model.parameters.items()):
        lines += [f"# {_comment(parameter.label)}"] * bool(parameter.label)
        lines.append(f"{'par ' * (k < XPP_PARAMETERS)}{names[name]}={number(name)}")
    if _uses(model, ("mod",)):
        lines.append(f"{_XPP_MODULO}(a,b)=a-b*flr(a/b)")
    for d in _in_order(model):
        arguments = f"({','.join(names[a] for a in d.arguments)})" if d.arguments else ""
        lines.append(f"{names[d.name]}{arguments}={text(d.body, d.arguments)}")
    used = {*taken, *map(str.lower, names.values())}

    def fresh(stem: str) -> str:
        used.add(name := _distinct([stem], used, str.lower, XPP_NAME_LENGTH)[stem])
        return name

    more, rates = xpp_disturbances(scenario, names, text, populations, fresh)
    lines += [f"{names[n]}'={rates[n].format(text(tree))}" for n, tree in model.equations.items()]
    lines += more
    # XPPAUT finds an event by interpolating between two steps, and has noise only in Euler's.
    fine = max(min(scenario.span / SAMPLES / longest_step, XPP_MOST_STEPS), XPP_FEWEST_STEPS)
    steps, method = 1, "cvode" if stiff else "83dp"
    if more:
        steps = math.ceil(fine)
        method = "euler" if scenario.is_noisy else "cvode" if stiff else "rungekutta"
    # Its adaptive methods keep every step.
    thinned = steps > 1 and method != "cvode"
    lines += [f"init {names[name]}={number(name)}" for name in model.variables]
    plotted = [(names[name], interval) for name, interval in window.items()]
    axes = zip("xy", [("t", (0.0, scenario.span)), *plotted][-2:], strict=True)
    lines += [
        f"@ total={write_number(scenario.span)},dt={write_number(scenario.span / SAMPLES / steps)},"
        f"maxstor={2 * SAMPLES * (1 if thinned else steps)}" + f",nout={steps}" * thinned,
        f"@ meth={method},toler=1e-10,atoler={min(absolute_tolerances(model)):g},bounds=1e30",
        *(f"@ {a}p={name},{a}lo={low:.4g},{a}hi={high:.4g}" for a, (name, (low, high)) in axes),
        "done",
    ]
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    """On one line and in ASCII, with nothing that a reader of the file could take for code."""
    text = text.replace("–", "-").encode("ascii", "ignore").decode().replace("coding", "Coding")
    return " ".join("".join(c if c.isalnum() or c in "'-,.()" else " " for c in text).split())[:200]


def _uses(model: Model, functions: tuple[str, ...]) -> bool:
    trees = [*model.equations.values(), *(d.body for d in model.definitions.values())]
    trees += [tree for event in model.disturbances.events for tree in event.trees]
    return any(isinstance(n, Call) and n.name in functions for tree in trees for n in walk(tree))


def _all_names(model: Model) -> list[str]:
    arguments = [argument for d in model.definitions.values() for argument in d.arguments]
    return list(
        dict.fromkeys(
            [*model.variables, *model.parameters, *model.definitions, *model.wiener, *arguments]
        )
    )


def _distinct(
    names: Iterable[str], taken: set[str], fold: Callable[[str], str], longest: int
) -> dict[str, str]:
    """A name for each that is short enough and, once folded, not taken."""
    chosen, taken = {}, set(taken)
    for name in names:
        endings = ("", "_", *(f"_{k}" for k in range(2, 999)))
        candidates = (name[: longest - len(ending)] + ending for ending in endings)
        chosen[name] = next(candidate for candidate in candidates if fold(candidate) not in taken)
        taken.add(fold(chosen[name]))
    return chosen


def _in_order(model: Model) -> list[Definition]:
    """Each definition after those that it uses."""
    uses = {
        name: [
            node.name
            for node in walk(d.body)
            if isinstance(node, Name | Call)
            and node.name in model.definitions
            and node.name not in d.arguments
        ]
        for name, d in model.definitions.items()
    }
    return [model.definitions[name] for name in TopologicalSorter(uses).static_order()]


def _translated(
    model: Model,
    tree: Node,
    local: tuple[str, ...],
    names: Mapping[str, str],
    pi: str,
    builtin: Rename,
    comparison: str,
    power: str,
) -> Node:
    """In the target's names. Comparisons are wrapped whole, since their precedence differs."""

    def change(node: Node) -> Node:
        match node:
            case Name(name) if (
                name in local
                or name in model.quantities
                or name in model.definitions
                or name in model.wiener
            ):
                return Name(names[name])
            case Name("pi"):
                return Name(pi)
            case Call(name, arguments) if (
                name in model.definitions and model.definitions[name].arguments
            ):
                return Call(names[name], arguments)
            case Call(_, arguments):
                return builtin(node, [unparse(argument, power) for argument in arguments])
            case Operation(operator, left, right) if operator in COMPARISONS:
                sides = [
                    side if isinstance(side, Name) else Call("", (side,)) for side in (left, right)
                ]
                return Call(comparison, (Operation(operator, *sides),))
        return node

    return rewrite(tree, change)
