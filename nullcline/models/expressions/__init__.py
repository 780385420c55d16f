"""Formulas: parsed, translated to SymPy, printed and typeset."""
