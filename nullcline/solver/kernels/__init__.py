"""Inner loops, compiled once by Numba and handed each model's functions by address.

They are written as plain loops: array expressions and slice assignments triple the compile time.
"""
