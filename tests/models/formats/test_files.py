import re
import tomllib

import pytest
import tomli_w

from nullcline.models.errors import InputError
from nullcline.models.formats.files import model_from_bytes, model_from_toml
from nullcline.models.formats.packing import pack
from tests.support import DATA

WHOLE = (DATA.parent / "released" / "model-format-1.toml").read_text("utf-8")
SMALL = 'format = 1\n[equations]\nx = "-k*x"\n[variables]\nx = { value = 1 }\n[parameters]\n'
LIBRARY_WORDS = r"should|Input|Dictionary|Tuple|Expected|Invalid|Illegal|\[key\]|constrained|None"


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("k = 2", "'parameters.k': this must be a table"),
        ('k = { value = "2" }', "'parameters.k.value': this must be a number"),
        ("k = { value = nan }", "must be a finite number"),
        ("k = { value = 1e200 }", r"at most 1e\+100"),
        ("k = { value = 1, range = [1] }", "'parameters.k.range': this list is too short"),
        ("k = { value = 1, range = [1, 2, 3] }", "3 entries, and the limit is 2"),
        ('k = { value = 1, domain = "big" }', "must be 'real', 'non-negative'"),
        ('"k 2" = { value = 1 }', "'parameters.k 2': a name must begin with a letter"),
        ("k = { vale = 1 }", "'parameters.k.vale': this key is not known"),
        ("k = {}", "'parameters.k.value': this key is missing"),
        ("k = { value = 1 }\n[presets]\na = { k = [] }", "'presets.a.k': .* number, or text"),
        ("k = { value = 1 }\nk = { value = 2 }\n", "line 8.*given twice"),
        ("k = { value = 1, label = rate }", "line 7.*quotation marks"),
        ('k = { value = 1, label = "rate }\n', "closing quotation mark"),
        ("k.value\u00a0= 1", "no-break space"),
        ("k.value = 0,5", "decimal mark"),
        ("k = { value = 1", "at its end: a comma or a closing bracket"),
        ("k.value = " + "9" * 5000, "too many digits"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_in_a_model_file_is_named_in_plain_words(rest, message):
    with pytest.raises(InputError, match=message):
        model_from_toml(SMALL + rest, "model.toml")


def places(table):
    for key, value in table.items() if isinstance(table, dict) else enumerate(table):
        yield table, key
        if isinstance(value, dict | list):
            yield from places(value)


def test_no_wrong_value_anywhere_brings_out_a_library_message():
    table, refused = tomllib.loads(WHOLE), 0
    for parent, key in list(places(table)):
        right = parent[key]
        for wrong in (-1e300, True, "é" * 300, [], [[1, 2, 3]], {"?": 1}, float("inf")):
            parent[key] = wrong
            try:
                model_from_toml(tomli_w.dumps(table), "model.toml")
            except InputError as error:
                refused += 1
                assert not re.search(LIBRARY_WORDS + "|cannot be used.$", str(error)) or (
                    " so " in str(error)
                )
        parent[key] = right
    assert refused > 200


def test_a_file_can_have_24_variables_and_500_definitions():
    lines = [f"number c{k}={k}" for k in range(500)] + [f"x{k}'=c{k}-x{k}" for k in range(24)]
    assert len(model_from_bytes("\n".join(lines).encode(), "large.ode").variables) == 24
    for extra, message in (("y'=1", "25 .* limit is 24"), ("number d=1", "501 .* limit is 500")):
        with pytest.raises(InputError, match=message):
            model_from_bytes("\n".join([*lines, extra]).encode(), "large.ode")


@pytest.mark.parametrize("escape", [r"\u0000", r"\u0008", r"\u001b", r"\u0085", r"\uffff"])
def test_control_characters_never_reach_a_picture(ask, escape):
    words = f'label = "a{escape}b", unit = "c{escape}d"'
    text = SMALL.replace("value = 1", f"value = 1, {words}") + f"k = {{ value = 1, {words} }}\n"
    text = f'title = "e{escape}f"\nsummary = "g{escape}h"\n{text}'
    model = model_from_toml(text, "model.toml")
    assert (model.label("k"), model.title, model.summary) == ("a b", "e f", "g h")
    plots = ask("frame", "model", f"model.source={pack(text, 'model')}")["plots"]
    assert "a b" in str(plots) and repr(escape.encode().decode("unicode_escape"))[1:-1] not in str(
        plots
    )
