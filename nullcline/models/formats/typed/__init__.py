"""Models typed as plain lines, such as `dx/dt = r*x`. docs/own-models.md has the rules.

`understanding` runs the steps in order. The formulas themselves are read by `expressions.reading`.
"""

from nullcline.models.formats.typed.understanding import MAX_TEXT, Understanding, understand
from nullcline.models.formats.typed.writing import model_as_text
from nullcline.models.model import Model

__all__ = ["MAX_TEXT", "Understanding", "model_as_text", "model_from_text", "understand"]


def model_from_text(text: str, base: Model | None = None) -> Model:
    """Names that the `base` model has keep their labels, ranges and values."""
    return understand(text, base).model
