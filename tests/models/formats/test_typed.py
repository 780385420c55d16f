import base64
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nullcline.models.errors import InputError
from nullcline.models.expressions.printing import unparse
from nullcline.models.expressions.syntax import (
    PRECEDENCE,
    Call,
    Name,
    Negation,
    Number,
    Operation,
    parse,
)
from nullcline.models.formats.files import model_as_toml, model_from_bytes
from nullcline.models.formats.packing import pack, unpack
from nullcline.models.formats.typed import model_as_text, model_from_text
from nullcline.models.papers.catalogue import find_variant, load_model, packed_model, starters
from nullcline.models.tables.reader import read_table
from nullcline.solver.integration.trajectory import trajectory
from tests.support import VARIANTS

quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("typed", "meant", "sliders"),
    [
        ("dx/dt = r*x*(1 - x/K)", "r*x*(1 - x/K)", "r K"),
        ("x' = 2x − λ x**2", "2*x - lambda*x^2", "lambda"),
        ("x′ = x(1 - x)(x - A)", "x*(1 - x)*(x - A)", "A"),
        ("dx/dt = gamma*E + I*S - N", "gamma*E + I*S - N", "gamma E I S N"),
        ("x' = βx² · 𝑘₁ + e^-x", "beta*x^2*k_1 + exp(-x)", "beta k_1"),
        ("x' = e*x(t) - e^2", "e*x - e^2", "e"),
        ("x' = rx*r*x\nrx = 0,5", "rx*r*x", "rx r"),
        ("x' = f(x) + K\nf(u) = 2u/(1 + u)\nK = 3a", "f(x) + K", "a"),
    ],
)
def test_equations_as_people_type_them(typed, meant, sliders):
    model = model_from_text(typed)
    assert unparse(model.equations["x"]) == meant and list(model.parameters) == sliders.split()


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("x' = r*x - rx", r"Line 1, column 12: do you mean r\*x\?"),
        ("x' = 2*x\ny' = xy", r"Line 2, column 6: do you mean x\*y\?"),
        ("x' = 1/2x", r"column 9: do you mean 1/\(2\*x\) or 1/2\*x\?"),
        ("x' = rate(1 - x)", r"to multiply write rate\*"),
        ("x' = sinn(x)", "Did you mean 'sin'"),
        ("x' = (1 - x", "Line 1, column 12: the text ends"),
        ("# note\nx' = x @ 2", "Line 2, column 8: '@' cannot be used"),
        ("x' = x\nx = 2", r"write x\(0\)"),
        ("x' = -x\nx(0) = -1\npopulations: x", "Line 2.*cannot be negative"),
        ("x' = 9^9^9^9", "too large"),
        ("x' = (((x^60)^60)^60*2^60)^60^60", "too large"),
        ("x' = f(x)\nf(u) = f(u)", "in terms of itself"),
        ("\n".join(f"x{k}' = 1" for k in range(25)), "at most 24"),
        ("x" * 30_000, "longer than"),
    ],
)
def test_errors_give_line_column_and_cause(typed, message):
    with pytest.raises(InputError, match=message):
        model_from_text(typed)


@pytest.mark.parametrize("path", VARIANTS)
def test_editing_a_paper_without_change_gives_the_same_model(path):
    model = load_model(path)
    again = find_variant("model", packed_model(model_from_text(model_as_text(model), model))).model
    assert again.rates == model.rates and again.quantities == model.quantities


def test_a_wholly_new_text_inherits_no_labels():
    starter = find_variant("model").model
    assert model_from_text("x' = -h*x", starter).parameters["h"].label == ""
    assert len(starters()) == 8


def test_a_model_packed_by_the_first_release_opens():
    packed = (
        "1.eNpLyy_KTSxRsFUw5IpOLSxNLMnMzyuO5aoAiijpZmtVKHFFlyUWZSYm5a"
        "QW61XEcpUl5pSmAiWNuKILEosSc1NLUouK9bIREgZ6plwAqOcbFw"
    )
    assert find_variant("model", packed).model.defaults().values == {"k": 0.5, "x": 2}


def test_a_link_cannot_unpack_without_bound():
    bomb = "1." + base64.urlsafe_b64encode(zlib.compress(b" " * 50_000_000)).decode()
    with pytest.raises(InputError, match="unpacks to over"):
        unpack(bomb, "model")
    with pytest.raises(InputError, match="damaged"):
        unpack(pack("format = 1\n" * 9, "model")[:-6], "model")


leaves = st.sampled_from([Name("x"), Name("a"), Name("lambda")]) | st.floats(0, 1e6).map(Number)
trees = st.recursive(
    leaves,
    lambda inner: (
        st.builds(Operation, st.sampled_from(list(PRECEDENCE)), inner, inner)
        | st.builds(Negation, inner)
        | st.builds(
            Call, st.sampled_from(["exp", "abs", "sqrt", "ln", "tan", "floor"]), st.tuples(inner)
        )
        | st.builds(Call, st.sampled_from(["max", "mod", "atan2"]), st.tuples(inner, inner))
    ),
    max_leaves=10,
)


@quick
@given(trees)
@pytest.mark.slow
def test_printing_and_reading_again_gives_the_same_model(tree):
    assert parse(unparse(tree)) == tree
    try:
        model = model_from_text(f"x' = {unparse(tree)}")
    except InputError:
        return
    assert model_from_text(model_as_text(model)) == model
    assert model_from_bytes(model_as_toml(model).encode(), "m.toml") == model
    assert len(trajectory(model.defaults()).times) >= 1


def texts(*pieces):
    return st.lists(st.sampled_from(pieces) | st.characters(), max_size=25).map("".join)


COMMON = (*"xyt=+-*/^(),.#\n\n 019e", "x'=", "dy/dt=", "f(x)", "exp(", "if(", "1e308", "x(0)=")


@quick
@given(texts(*COMMON, "λ", "²", "_", "populations:", "title:"))
def test_only_our_own_error_escapes_typed_text(text):
    try:
        assert model_from_text("z' = z\n" + text).variables
    except InputError as error:
        assert "\n" not in str(error)


@quick
@given(
    texts(*COMMON, "par ", "init ", "aux ", "@ total=", "set s {", "}", "!", "\\\n", ")then(", "&")
)
def test_only_our_own_error_escapes_files(text):
    toml = 'format = 1\n[variables.x]\nvalue = 1\n[equations]\nx = "'
    for name, content in (
        ("m.ode", "z'=z\n" + text),
        ("m.toml", toml + text + '"'),
        ("m.toml", text),
    ):
        try:
            assert model_from_bytes(content.encode(errors="replace"), name).variables
        except InputError as error:
            assert "\n" not in str(error)


@quick
@given(texts(*'0123456789.,;;\t\n\n "#-', "1,2\n", "3;4\n", "NA", "t,x\n") | st.binary(max_size=40))
def test_only_our_own_error_escapes_tables(content):
    try:
        table = read_table(
            content if isinstance(content, bytes) else content.encode(errors="replace"), "t.csv"
        )
        assert all(len(table.numbers(k)) == len(table.rows) for k in range(len(table.headers)))
    except InputError as error:
        assert "\n" not in str(error)
