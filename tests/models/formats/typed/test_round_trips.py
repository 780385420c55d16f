"""Random models, printed as each kind of author would print them, read back as the same."""

from dataclasses import dataclass, field

import pytest

from nullcline.models.expressions.greek import GREEK
from nullcline.models.expressions.printing import precedence_of, unparse
from nullcline.models.expressions.syntax import Call, Name, Negation, Number, Operation, walk
from nullcline.models.formats.typed import model_as_text, model_from_text
from tests.models.formats.typed.support import assert_means
from tests.support import make_model, seeded

MODELS = 12
VARIABLES = [("x", "y", "z"), ("N", "P"), ("S", "I", "R"), ("N_1", "N_2")]
SLIDERS = ["a", "b", "c", "r", "m", "alpha", "beta", "gamma", "k_1", "a_12"]
SUBSCRIPTS, SUPERSCRIPTS = (str.maketrans("0123456789", s) for s in ("₀₁₂₃₄₅₆₇₈₉", "⁰¹²³⁴⁵⁶⁷⁸⁹"))


def random_equations(rng):
    def pick(options):
        return options[rng.integers(len(options))]

    def times(*factors):
        return (
            factors[0] if len(factors) == 1 else Operation("*", times(*factors[:-1]), factors[-1])
        )

    def raised(name):
        return Operation("^", name, Number(float(pick([2, 3])))) if rng.random() < 0.2 else name

    def monomial():
        first = Number(pick([2.0, 0.5, 1e-3])) if rng.random() < 0.2 else Name(pick(SLIDERS))
        chosen = rng.choice(variables, rng.integers(1, 3), replace=False)
        return times(first, *(raised(Name(str(name))) for name in chosen))

    def term(depth):
        match rng.integers(7) if depth else 0:
            case 1:
                return times(monomial(), total(depth - 1, Number(1.0)))
            case 2:
                return Operation("/", term(depth - 1), total(depth - 1, Name(pick(SLIDERS))))
            case 3:
                return times(monomial(), Call("exp", (Negation(monomial()),)))
            case 4:
                return times(Name(pick(SLIDERS)), Call(pick(["sin", "sqrt", "abs"]), (monomial(),)))
            case 5:
                return times(monomial(), Call("cos", (times(Name(pick(SLIDERS)), Name("t")),)))
        return monomial()

    def total(depth, node):
        for _ in range(rng.integers(1, 3)):
            node = Operation(pick("+-"), node, term(depth))
        return node

    variables = pick(VARIABLES)
    return {name: total(2, term(1)) for name in variables}


@dataclass
class Style:
    times: str = "*"
    minus: str = " - "
    divide: str = "%s/%s"
    power: str = "%s^%s"
    brackets: str = "(%s)"
    call: str = "%s(%s)"
    functions: dict = field(default_factory=dict)
    spell: object = str

    def __call__(self, node, weakest=0):
        level = precedence_of(node)
        match node:
            case Number():
                text = unparse(node)
            case Name(name):
                text = self.spell(name)
            case Negation(operand):
                text = self.minus.strip() + self(operand, 3)
            case Call(name, (argument,)):
                text = self.functions.get(name, self.call % (name, "%s")) % self(argument)
            case Operation("^", left, right):
                digits = self(right)
                text = self.power % (self(left), digits if self.times else self.raised(digits))
            case Operation("/", left, right):
                is_stacked = "frac" in self.divide
                text = self.divide % (
                    self(left, 3 * (not is_stacked)),
                    self(right, 4 * (not is_stacked)),
                )
            case Operation("*", left, right):
                # As in a book, a function's name stands apart.
                sign = self.times or " " * (isinstance(right, Call) and right.name == "sin")
                text = self(left, 3) + sign + self(right, 4)
            case Operation(sign, left, right):
                text = self(left, 2) + (self.minus if sign == "-" else " + ") + self(right, 3)
        return self.brackets % text if level < weakest else text

    def raised(self, digits):
        return digits if "^" in self.power else digits.translate(SUPERSCRIPTS)


def in_unicode(name):
    base, _, subscript = name.partition("_")
    return GREEK.get(base, base) + subscript.translate(SUBSCRIPTS)


def in_latex(name):
    base, _, subscript = name.partition("_")
    return (f"\\{base} " if base in GREEK else base) + (f"_{{{subscript}}}" if subscript else "")


def plain(equations, values):
    rows = [f"d{name}/dt = {unparse(tree)}" for name, tree in equations.items()]
    return "\n".join(rows + [f"{n}{'(0)' * (n in equations)} = {v}" for n, v in values.items()])


def textbook(equations, values):
    functions = {"exp": "e^(%s)", "sqrt": "√(%s)", "abs": "|%s|"}
    show = Style("", " − ", power="%s%s", functions=functions, spell=in_unicode)
    rows = [f"d{in_unicode(name)}/dt = {show(tree)}," for name, tree in equations.items()]
    given = [f"{in_unicode(n)}{'(0)' * (n in equations)} = {v}" for n, v in values.items()]
    return "\n".join([*rows, f"where {', '.join(given)}."])


def tex_style(**functions):
    functions = {"exp": "e^{%s}", "sqrt": r"\sqrt{%s}", "abs": r"\left|%s\right|"} | functions
    brackets = r"\left(%s\right)"
    return Style(
        "", "-", r"\frac{%s}{%s}", "%s^{%s}", brackets, "\\%s" + brackets, functions, in_latex
    )


def latex(equations, values):
    show = tex_style()
    rows = [rf"\frac{{d{in_latex(n)}}}{{dt}} &= {show(tree)}" for n, tree in equations.items()]
    given = [f"{in_latex(n)}{'(0)' * (n in equations)} = {v}" for n, v in values.items()]
    body = " \\\\\n".join([*rows, r", \quad ".join(given)])
    return f"\\begin{{align*}}\n{body}\n\\end{{align*}}"


def desmos(equations, values):
    show = tex_style(exp=r"\exp\left(%s\right)", abs=r"\operatorname{abs}\left(%s\right)")
    rows = [f"{in_latex(name)}'={show(tree)}" for name, tree in equations.items()]
    start = r"\left(0\right)"
    return "\n".join(
        rows + [f"{in_latex(n)}{start * (n in equations)}={v}" for n, v in values.items()]
    )


def desolve(equations, values):
    show = Style(" * ")
    rows = "\n".join(f"    d{name} <- {show(tree)}" for name, tree in equations.items())
    rates = ", ".join(f"d{name}" for name in equations)
    state, parms = (
        ", ".join(f"{n} = {v}" for n, v in values.items() if (n in equations) == is_start)
        for is_start in (True, False)
    )
    return (
        f"model <- function(t, state, parms) {{\n  with(as.list(c(state, parms)), {{\n{rows}\n"
        f"    list(c({rates}))\n  }})\n}}\nparms <- c({parms})\nstate <- c({state})"
    )


def python(equations, values):
    show = Style(power="%s**%s", call="np.%s(%s)")
    rates = ",\n        ".join(map(show, equations.values()))
    given = "\n".join(f"{n} = {v}" for n, v in values.items() if n not in equations)
    starts = [values[name] for name in equations]
    body = f"    {', '.join(equations)} = u\n    return [{rates}]"
    return f"{given}\ndef f(t, u):\n{body}\nu0 = {starts}"


def matlab(equations, values):
    show = Style(".*", divide="%s./%s", power="%s.^%s")
    rows = [f"{name} = u({k});" for k, name in enumerate(equations, start=1)]
    rows += [" ".join(f"{n} = {v};" for n, v in values.items() if n not in equations) + " % rates"]
    rows += [f"du({k}) = {show(tree)};" for k, tree in enumerate(equations.values(), start=1)]
    starts = " ".join(str(values[name]) for name in equations)
    return "\n".join(["function du = f(t, u)", *rows, "end", f"u0 = [{starts}];"])


@pytest.mark.parametrize("with_values", [True, False])
@pytest.mark.parametrize("notation", [plain, textbook, latex, desmos, desolve, python, matlab])
def test_a_random_model_reads_back_the_same(notation, with_values):
    rng = seeded("notations", notation.__name__, with_values)
    for _ in range(MODELS):
        equations = random_equations(rng)
        names = {n.name for tree in equations.values() for n in walk(tree) if isinstance(n, Name)}
        sliders = sorted(names & {*SLIDERS})
        given = [*equations, *(sliders if with_values else sliders[:1])]
        values = {name: round(float(rng.uniform(0.1, 9)), 2) for name in given}
        model = model_from_text(notation(equations, values))
        assert_means(model, {name: unparse(tree) for name, tree in equations.items()}, sliders)
        assert model.defaults().values == dict.fromkeys(sliders, 1) | values


@pytest.mark.parametrize(
    "rate", ["e^x", "e*e^(-x)", "x < a < 1", "x^1/2", "ax*x + X", "dx/dt", "x_1*x1 + Sin"]
)
def test_a_model_file_that_typed_text_would_read_otherwise_survives_the_editor(rate):
    names = ["e", "a", "ax", "X", "dx", "dt", "x_1", "x1", "Sin"]
    model = make_model({"x": rate}, dict.fromkeys(names, 2))
    assert model_from_text(model_as_text(model), model).equations == model.equations
