"""From a text to its sheet of statements, before any formula is read."""

from nullcline.models.expressions.reading.latex import is_latex, without_latex
from nullcline.models.expressions.reading.scanning import scan
from nullcline.models.expressions.reading.source import Source
from nullcline.models.expressions.reading.tokens import Token, Tokens, at
from nullcline.models.formats.typed.derivatives import time_name, with_rates
from nullcline.models.formats.typed.disturbances import take_disturbances
from nullcline.models.formats.typed.lines import (
    Statement,
    logical_lines,
    statements_in,
    without_label,
)
from nullcline.models.formats.typed.programs.frames import unframed
from nullcline.models.formats.typed.programs.program import Program
from nullcline.models.formats.typed.programs.rates import find_rates
from nullcline.models.formats.typed.programs.scripts import ScriptReader
from nullcline.models.formats.typed.programs.settings import find_settings
from nullcline.models.formats.typed.sheet import Sheet
from nullcline.models.formats.typed.unsupported import check_line

_DOMAINS = {"population": "non-negative", "populations": "non-negative", "real": "real"}


def gather(source: Source, sliders: set[str]) -> Sheet:
    """`sliders` are those of the model that is being edited."""
    scanned = scan(source)
    sheet = Sheet(source, title=scanned.title, comments=scanned.comments)
    scanned.tokens = take_disturbances(sheet, scanned.tokens)
    sheet.is_latex = is_latex(scanned.tokens, source)
    tokens = without_latex(scanned.tokens, source)
    valued = {
        t.text
        for k, t in enumerate(tokens)
        if at(tokens, k + 1).text == "=" and at(tokens, k - 1).text != "/"
    }
    time = time_name(tokens)
    tokens = _in_time(with_rates(tokens, time, source, sliders | valued), time, sheet)

    text = unframed(tokens, source.text)
    reader = ScriptReader(text, source)
    for line in logical_lines(_unparted(text.tokens) if text.is_program else text.tokens):
        check_line(line, source)
        reader.read(line)
    statements = []
    for line in reader.script.lines:
        label, line = without_label(line)
        if domain := _DOMAINS.get(label.lower()):
            sheet.domains |= {
                t.text.replace(".", "_"): (t, domain) for t in line if t.text not in (",", "and")
            }
            continue
        statements += statements_in(line, label, source)
    program = Program(reader.script, statements, text, source)
    find_rates(program)
    find_settings(program)
    sheet.file(_without_dots(program.renamed_statements()))
    if numbers := sorted({source.line(token.start) for token in reader.script.passed_over}):
        lines = f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"
        sheet.notes.append(f"What only loads, solves or plots was passed over: {lines}.")
    return sheet


def _in_time(tokens: list[Token], time: str, sheet: Sheet) -> list[Token]:
    """With `t` for what the derivatives are taken by."""
    if time == "t":
        return tokens
    if other := next((token for token in tokens if token.text == "t"), None):
        raise sheet.source.error(f"time is {time} here, so t needs another name", other.start)
    sheet.notes.append(f"{time} is time, and is shown as t.")
    sheet.time = time
    return sheet.in_time(tokens)


def _unparted(tokens: Tokens) -> list[Token]:
    """A program's names are whole, so they lose their seams."""
    return [token._replace(seams=()) for token in tokens]


def _without_dots(statements: list[Statement]) -> list[Statement]:
    """R's r.max as r_max. In r.N the dot may be a product, so that is left to be asked about."""
    heads = [token for statement in statements for token in statement.left]
    declared = {token.text for token in heads}
    variables = {token.text.rstrip("'") for token in heads if token.kind == "rate"}

    def plain(token: Token) -> Token:
        is_open = (
            token.seams and token.text not in declared and variables & {*token.text.split(".")}
        )
        if token.kind not in ("name", "rate") or "." not in token.text or is_open:
            return token
        return token.to(token.kind, token.text.replace(".", "_"))

    return [
        s._replace(left=[*map(plain, s.left)], right=[*map(plain, s.right)]) for s in statements
    ]
