"""Operations for compiled kernels that Numba cannot express, written in LLVM's own language.

LLVM turns them into the vector instructions of whatever processor it finds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pyscaleboot.cluster import methods
from pyscaleboot.cluster.distances.base import SMALLEST_SINGLE
from pyscaleboot.core.compiling import LINE_BYTES

# Cache lines of running sums. Fewer would wait for each multiply-add, and more would overflow
# the sixteen registers of AVX2.
LINES = range(4, 8)
TERM_LANES = 8
FUSED = ("contract",)

# What a term may use, by NumPy's name for it. The first two groups have Python's operators.
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"greater": ">", "greater_equal": ">=", "less": "<", "less_equal": "<="}
_FUNCTIONS = {"absolute": "fabs", "power": "pow", "minimum": "minimum", "maximum": "maximum"}
_FUNCTIONS |= {name: name for name in ("sqrt", "exp", "log", "log2")}
OPERATIONS = (*_ARITHMETIC, *_COMPARISONS, *_FUNCTIONS)


@dataclass
class _Arguments:
    context: Any
    builder: Any
    signature: Any
    values: Any

    def address(self, argument: int, position: Any, kind: Any = None) -> Any:
        """A pointer to a flat position in an array, as a pointer to `kind` if that is given."""
        array = self.context.make_array(self.signature.args[argument])
        data = array(self.context, self.builder, self.values[argument]).data
        found = self.builder.gep(data, [position])
        return found if kind is None else self.builder.bitcast(found, kind.as_pointer())

    def everywhere(self, argument: int, position: Any, lanes: int) -> Any:
        """A vector with one element of an array in every lane."""
        value = self.builder.load(self.address(argument, position))
        empty = ir.VectorType(value.type, lanes)(None)
        first = self.builder.insert_element(empty, value, cgutils.int32_t(0))
        return self.builder.shuffle_vector(
            first, empty, ir.VectorType(cgutils.int32_t, lanes)(None)
        )


class _Vector(np.lib.mixins.NDArrayOperatorsMixin):
    """Arithmetic on one of these writes vector code, so a term can be run to compile itself."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **_: Any) -> "_Vector":
        builder, kind, name = self.builder, self.value.type, function.__name__
        values = [x.value if isinstance(x, _Vector) else kind(float(x)) for x in inputs]
        if name in _ARITHMETIC:
            result = getattr(builder, _ARITHMETIC[name])(*values)
        elif name in _COMPARISONS:
            holds = builder.fcmp_ordered(_COMPARISONS[name], *values)
            result = builder.select(holds, kind(1.0), kind(0.0))
        elif name in _FUNCTIONS:
            signature = ir.FunctionType(kind, [kind] * len(values))
            symbol = f"llvm.{_FUNCTIONS[name]}.v{kind.count}f64"
            declared = cgutils.get_or_insert_function(builder.module, signature, symbol)
            result = builder.call(declared, values)
        else:
            raise TypeError(f"a distance's term cannot use {name}, but only {OPERATIONS}")
        return _Vector(builder, result)


def _generator(write: Callable[[_Arguments], None]) -> Any:
    return lambda *given: write(_Arguments(*given))


def _lower_prefetch(typing_context: Any, array: Any, position: Any) -> Any:
    """Ask the processor to fetch `array.flat[position]` for writing. Any position is harmless."""

    def write(given: _Arguments) -> None:
        address = given.address(0, given.values[1], cgutils.int8_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(given.builder.module, kind, "llvm.prefetch.p0")
        given.builder.call(hint, [address, *map(cgutils.int32_t, (1, 3, 1))])

    return types.void(array, position), _generator(write)


def _lower_put_terms(
    typing_context: Any, name: Any, table: Any, first: Any, others: Any, tile: Any, at: Any
) -> Any:
    """Put the named term of one cell and each of TERM_LANES others in a tile. Positions are flat.

    NaN becomes 0. In single precision, a term that is too small becomes SMALLEST_SINGLE.
    """

    def write(given: _Arguments) -> None:
        builder, doubles = given.builder, ir.VectorType(ir.DoubleType(), TERM_LANES)
        a = given.everywhere(1, given.values[2], TERM_LANES)
        b = builder.load(given.address(1, given.values[3], doubles), align=8)
        term = _Vector(builder, b)
        if name.literal_value:  # with no name, the others are copied as they are
            term = getattr(methods, name.literal_value)(_Vector(builder, a), term)
        is_number = builder.fcmp_ordered("==", term.value, term.value)
        value = builder.select(is_number, term.value, doubles(None))
        if tile.dtype == types.float32:
            size = abs(_Vector(builder, value)).value
            is_tiny = builder.and_(
                builder.fcmp_ordered(">", size, doubles(None)),
                builder.fcmp_ordered("<", size, doubles(SMALLEST_SINGLE)),
            )
            value = builder.select(is_tiny, doubles(SMALLEST_SINGLE), value)
            value = builder.fptrunc(value, ir.VectorType(ir.FloatType(), TERM_LANES))
        builder.store(value, given.address(4, given.values[5], value.type), align=4)

    return types.void(name, table, types.intp, types.intp, tile, types.intp), _generator(write)


def _lower_add_rows(
    typing_context: Any,
    tile: Any,
    drawn: Any,
    weights: Any,
    first: Any,
    out: Any,
    at: Any,
    lines: Any,
) -> Any:
    """Add to `out.flat[at:]` the first `lines` of Σ weights.flat[first + k] × row k of the tile.

    The sum is over the bits k that are set in `drawn`, and stays in registers.
    """
    lanes = 8 * LINE_BYTES // tile.dtype.bitwidth

    def write_for(given: _Arguments, count: int) -> None:
        builder, values = given.builder, given.values
        line = ir.VectorType(given.context.get_value_type(tile.dtype), lanes)
        totals = [cgutils.alloca_once_value(builder, line(None)) for _ in range(count)]
        left = cgutils.alloca_once_value(builder, values[1])
        test, body, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        with builder.goto_block(test):
            bits = builder.load(left)
            builder.cbranch(cgutils.is_not_null(builder, bits), body, done)
        with builder.goto_block(body):
            k = builder.cttz(bits, cgutils.true_bit)
            builder.store(builder.and_(bits, builder.sub(bits, bits.type(1))), left)
            row = given.address(0, builder.mul(k, k.type(LINES[-1] * lanes)), line)
            factor = given.everywhere(2, builder.add(values[3], k), lanes)
            for number, total in enumerate(totals):
                part = builder.load(builder.gep(row, [k.type(number)]), align=4)
                part = builder.fmul(factor, part, flags=FUSED)
                builder.store(builder.fadd(builder.load(total), part, flags=FUSED), total)
            builder.branch(test)
        builder.position_at_end(done)
        for number, total in enumerate(totals):
            target = builder.gep(given.address(4, values[5], line), [cgutils.intp_t(number)])
            added = builder.fadd(builder.load(target, align=4), builder.load(total))
            builder.store(added, target, align=4)

    def write(given: _Arguments) -> None:
        for count in LINES:
            chosen = given.builder.icmp_signed("==", given.values[6], cgutils.intp_t(count))
            with given.builder.if_then(chosen):
                write_for(given, count)

    whole = types.intp
    signature = types.void(tile, types.uint64, weights, whole, out, whole, whole)
    return signature, _generator(write)


prefetch: Any = intrinsic(_lower_prefetch)
put_terms: Any = intrinsic(prefer_literal=True)(_lower_put_terms)
add_rows: Any = intrinsic(_lower_add_rows)
