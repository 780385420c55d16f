"""SymPy expressions to machine code, through LLVM.

Numba's own compiler, llvmlite, is called directly. That takes a tenth of the time of a Numba
`cfunc`, needs no generated Python, and frees the code with the object that owns it.

Every function has CyRK's signature: `void f(double* out, double t, double* y, double* args)`.
"""

import threading
from collections.abc import Mapping, Sequence
from functools import reduce

import sympy
from llvmlite import binding, ir

from nullcline.models.expressions.symbolic import FUNCTIONS, Equal, Less, Where, distinct_parts
from nullcline.solver.checkpoints import checkpoint

_DOUBLE = ir.DoubleType()
_POINTER = _DOUBLE.as_pointer()
_SIGNATURE = ir.FunctionType(ir.VoidType(), [_POINTER, _DOUBLE, _POINTER, _POINTER])
_LIBM = {name: name for name in FUNCTIONS} | {"Angle": "atan2", "Floor": "floor"}
# Up to here a whole power is cheaper as a product than through pow().
_LONGEST_PRODUCT = 8
# The optimiser's time grows faster than a function's operands: 1.7 s for the Jacobian of 24
# competing species, against 0.1 s without it. Results are the same to the last bit either way.
MOST_OPTIMISED = 3000

T = sympy.Dummy("t")
Y = sympy.IndexedBase(sympy.Dummy("y"))
ARGS = sympy.IndexedBase(sympy.Dummy("args"))

Bindings = Mapping[sympy.Symbol, sympy.Expr]

# LLVM is not safe to call from two threads. This is held for its own share of the work alone.
_llvm = threading.Lock()

binding.initialize_native_target()
binding.initialize_native_asmprinter()


class MachineCode:
    """Compiled functions. Their addresses are valid for as long as this object lives."""

    def __init__(
        self,
        functions: Sequence[tuple[Sequence[sympy.Expr], Bindings]],
        residuals: tuple[Sequence[sympy.Expr], Bindings] | None = None,
    ) -> None:
        """Each function is its outputs, and what their symbols mean in `T`, `Y` and `ARGS`.

        `residuals` is one more, with the address `self.residuals`: see `_ResidualEmitter`.
        """
        plans = [(_Emitter, *function) for function in functions]
        plans += [(_ResidualEmitter, *residuals)] if residuals else []
        # By the level of optimisation that each function gets.
        modules = {2: ir.Module(), 0: ir.Module()}
        levels = []
        for index, (emitter, outputs, bindings) in enumerate(plans):
            checkpoint()
            size = sum(len(part.args) for part in distinct_parts(outputs))
            levels.append(2 if size <= MOST_OPTIMISED else 0)
            function = ir.Function(modules[levels[-1]], _SIGNATURE, f"f{index}")
            emitter(function, bindings).write(outputs)
        self._engines = {level: _Engine(modules[level], level) for level in set(levels)}
        found = [self._engines[level].address(f"f{k}") for k, level in enumerate(levels)]
        self.addresses: list[int] = found[: len(functions)]
        self.residuals: int = found[-1] if residuals else 0


class _Engine:
    def __init__(self, module: ir.Module, level: int) -> None:
        module.triple = binding.get_process_triple()
        text = str(module)
        with _llvm:
            target = binding.Target.from_triple(module.triple)
            machine = target.create_target_machine(opt=level, jit=True)
            self._context = binding.create_context()
            parsed = binding.parse_assembly(text, self._context)
            self._engine = binding.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        return int(self._engine.get_function_address(name))

    def __del__(self) -> None:
        # The engine must go before the context that holds its module.
        if hasattr(self, "_engine"):
            self._engine.close()


class _Emitter:
    """Writes one function, computing each distinct subexpression once."""

    def __init__(self, function: ir.Function, bindings: Bindings) -> None:
        self.function, self.bindings = function, bindings
        self.builder = ir.IRBuilder(function.append_basic_block())
        self.known: dict[sympy.Expr, ir.Value] = {T: function.args[1]}

    def write(self, outputs: Sequence[sympy.Expr]) -> None:
        values = [self.value(output) for output in outputs]
        for index, value in enumerate(values):
            self.builder.store(value, self.element(0, index))
        self.builder.ret_void()

    def element(self, argument: int, index: int) -> ir.Value:
        return self.builder.gep(self.function.args[argument], [ir.IntType(32)(index)])

    def value(self, expression: sympy.Expr) -> ir.Value:
        if expression not in self.known:
            self.known[expression] = self.compute(expression)
        return self.known[expression]

    def compute(self, expression: sympy.Expr) -> ir.Value:
        builder = self.builder
        if expression.is_Number or expression.is_NumberSymbol:
            return _DOUBLE(float(expression))
        if isinstance(expression, sympy.Indexed):
            array = 2 if expression.base == Y else 3
            return builder.load(self.element(array, int(expression.indices[0])))
        if expression.is_Symbol:
            return self.value(self.bindings[expression])
        if expression.is_Mul:
            return self.product(expression.args)
        if expression.is_Pow:
            return self.power(*expression.args)
        if expression is sympy.I or expression is sympy.zoo:  # as in the derivative of (-2)^x
            return _DOUBLE(float("nan"))
        operands = [self.value(argument) for argument in expression.args]
        if expression.is_Add:
            return reduce(builder.fadd, operands)
        if isinstance(expression, Less | Equal):
            test = builder.fcmp_ordered("<" if isinstance(expression, Less) else "==", *operands)
            return builder.uitofp(test, _DOUBLE)
        if isinstance(expression, Where):
            test = builder.fcmp_ordered("!=", operands[0], _DOUBLE(0.0))
            return builder.select(test, *operands[1:])
        if (name := type(expression).__name__) in _LIBM:
            return self.call(_LIBM[name], *operands)
        raise NotImplementedError(f"no machine code for {name}")

    def product(self, factors: Sequence[sympy.Expr]) -> ir.Value:
        # Real divisions, so that x/x is exactly 1.
        above = [self.value(f) for f in factors if not (f.is_Pow and f.exp == -1)]
        below = [self.value(f.base) for f in factors if f.is_Pow and f.exp == -1]
        result = reduce(self.builder.fmul, above or [_DOUBLE(1.0)])
        return reduce(self.builder.fdiv, below, result)

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> ir.Value:
        value = self.value(base)
        if abs(exponent) == sympy.S.Half:
            value = self.call("llvm.sqrt.f64", value)
        elif exponent.is_Integer and abs(exponent) <= _LONGEST_PRODUCT:
            value = reduce(self.builder.fmul, [value] * abs(int(exponent)))
        else:
            return self.call("pow", value, self.value(exponent))
        return value if exponent > 0 else self.builder.fdiv(_DOUBLE(1.0), value)

    def call(self, name: str, *operands: ir.Value) -> ir.Value:
        module = self.function.module
        signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(operands))
        callee = module.globals.get(name) or ir.Function(module, signature, name)
        return self.builder.call(callee, operands)


class _ResidualEmitter(_Emitter):
    """Writes a function that is exactly 0 where an expression vanishes against its own terms.

    The argument `t` is a tolerance. A sum counts as 0 below that fraction of its terms, and so
    does a function at one of its zeros. Each sum is judged apart, since a bound on the whole
    expression's rounding would excuse any residual in -1 + (1 - u) exp(v) at u = 1.
    """

    def compute(self, expression: sympy.Expr) -> ir.Value:
        value, builder = super().compute(expression), self.builder
        if expression.is_Add or isinstance(expression, sympy.sin | sympy.cos | sympy.tan):
            terms = [self.call("llvm.fabs.f64", self.value(term)) for term in expression.args]
            noise = builder.fmul(self.value(T), reduce(builder.fadd, terms))
        elif isinstance(expression, sympy.log):
            noise = self.value(T)
        else:
            return value
        negligible = builder.fcmp_ordered("<", self.call("llvm.fabs.f64", value), noise)
        return builder.select(negligible, _DOUBLE(0.0), value)
