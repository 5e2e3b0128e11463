"""Vectors for Numba.

A `Vec` holds one value for each lane and has the usual operators; a scalar operand is broadcast and
takes the vector's element type. A comparison gives a `Mask`, an int64 with one bit for each lane.

No operation has a fast-math flag, so every CPU computes the same bits. The CPU's features only choose between
equal forms, where LLVM would otherwise handle the lanes one by one.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, type_callable

from crbfsim.native.lowering import (
    I32,
    I64,
    VectorType,
    call_llvm,
    coerce,
    element_of,
    full_vector,
    shuffle,
    zipped,
)

Vec: TypeAlias = Any
Mask: TypeAlias = int

BLOCK = 16  # float32 lanes in a vector


def _cpu_has(feature: str) -> bool:
    return f"+{feature}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def _clumsy_booleans(count: int) -> bool:
    """Without mask registers, LLVM keeps a vector of 64 booleans as 64 scalars."""
    return count == 64 and not _cpu_has("avx512bw")


def _common(*operands: Any) -> VectorType | None:
    """The one vector type among some vectors and numbers."""
    found = {operand for operand in operands if not isinstance(operand, types.Number)}
    return found.pop() if len(found) == 1 and all(isinstance(t, VectorType) for t in found) else None


def _lanewise(function: Any, arity: int, emit: Callable[..., Any], returns: Any = None) -> Any:
    """Give `function` a meaning on vectors: `emit(builder, kind, *operands)` writes its code."""

    def typer(*operands: Any) -> Any:
        return _common(*operands) and (returns or _common(*operands))

    typers = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b), 3: lambda a, b, c: typer(a, b, c)}
    type_callable(function)(lambda _context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector: Any = _common(*signature.args)
        operands = [coerce(context, builder, *pair, vector) for pair in zip(args, signature.args, strict=True)]
        return emit(builder, vector.kind, *operands)

    for first in range(arity):
        kinds = [types.Number] * first + [VectorType] + [types.Any] * (arity - first - 1)
        lower_builtin(function, *kinds)(lower)
    return function


def _new(name: str, arity: int, emit: Callable[..., Any]) -> Any:
    def function(*_operands: Vec) -> Vec:
        raise TypeError(f"{name} exists only inside kernels")

    function.__name__ = function.__qualname__ = name
    return _lanewise(function, arity, emit)


def _instruction(**by_kind: str) -> Callable[..., Any]:
    return lambda builder, kind, *operands: getattr(builder, by_kind[kind])(*operands)


def _compare(builder: Any, kind: str, symbol: str, a: Any, b: Any) -> Any:
    return {"f": builder.fcmp_ordered, "s": builder.icmp_signed, "u": builder.icmp_unsigned}[kind](symbol, a, b)


def _to_mask(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, kind: str, a: Any, b: Any) -> Any:
        bits = builder.bitcast(_compare(builder, kind, symbol, a, b), ir.IntType(a.type.count))
        return builder.zext(bits, I64)

    return emit


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: builder.select(_compare(builder, kind, symbol, a, b), a, b)


def _absolute(builder: Any, kind: str, a: Any) -> Any:
    return call_llvm(builder, "fabs", a) if kind == "f" else call_llvm(builder, "abs", a, cgutils.false_bit)


def _negate(builder: Any, kind: str, a: Any) -> Any:
    return builder.fneg(a) if kind == "f" else builder.sub(a.type(None), a)


def _flip_sign(builder: Any, kind: str, a: Any, sign: Any) -> Any:
    if _clumsy_booleans(a.type.count):
        ones = builder.ashr(sign, sign.type([7] * a.type.count))
        return builder.sub(builder.xor(a, ones), ones)
    if kind != "f":
        return builder.select(builder.icmp_signed("<", sign, sign.type(None)), _negate(builder, kind, a), a)
    bits = ir.VectorType(I32, a.type.count)
    top = builder.and_(builder.bitcast(sign, bits), bits([-(2**31)] * bits.count))
    return builder.bitcast(builder.xor(builder.bitcast(a, bits), top), a.type)


def _saturating(name: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: (
        getattr(builder, "f" + name)(a, b) if kind == "f" else call_llvm(builder, f"{kind}{name}.sat", a, b)
    )


for _name, _emit in {
    "add": _instruction(f="fadd", s="add", u="add"),
    "sub": _instruction(f="fsub", s="sub", u="sub"),
    "mul": _instruction(f="fmul", s="mul", u="mul"),
    "truediv": _instruction(f="fdiv"),
    "and": _instruction(s="and_", u="and_"),
    "or": _instruction(s="or_", u="or_"),
    "xor": _instruction(s="xor", u="xor"),
    "lshift": _instruction(s="shl", u="shl"),
    "rshift": _instruction(s="ashr", u="lshr"),
}.items():
    _lanewise(getattr(operator, f"__{_name}__"), 2, _emit)
    _lanewise(getattr(operator, f"__i{_name}__"), 2, _emit)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _lanewise(getattr(operator, _name), 2, _to_mask(_symbol), types.int64)
_lanewise(operator.neg, 1, _negate)
_lanewise(abs, 1, _absolute)

minimum = _new("minimum", 2, _pick("<"))
maximum = _new("maximum", 2, _pick(">"))
sqrt = _new("sqrt", 1, lambda builder, _, a: call_llvm(builder, "sqrt", a))
rint = _new("rint", 1, lambda builder, _, a: call_llvm(builder, "rint", a))
fma = _new("fma", 3, lambda builder, _, a, b, c: call_llvm(builder, "fma", a, b, c))  # a * b + c, rounded once
flip_sign = _new("flip_sign", 2, _flip_sign)  # -a where b has its sign bit set, and a elsewhere
saturating_add = _new("saturating_add", 2, _saturating("add"))  # floats just add
saturating_sub = _new("saturating_sub", 2, _saturating("sub"))


@intrinsic
def splat(_typing: Any, value: Any, element: Any) -> Any:
    """A vector with `value` in every lane, of the same type as `element`, or a full one of that element."""
    vector = element if isinstance(element, VectorType) else full_vector(element)
    return vector(value, element), lambda context, builder, _, args: coerce(context, builder, args[0], value, vector)


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    """0, 1, ..., 15 as int32."""
    return VectorType(types.int32, BLOCK)(), lambda *_: ir.VectorType(I32, BLOCK)(list(range(BLOCK)))


def _selector(unpack: Callable[[Any, Any, int], Any]) -> Any:
    """Make a `select` whose mask becomes a vector of booleans through `unpack`."""

    def select(_typing: Any, mask: Any, a: Any, b: Any) -> Any:
        vector: Any = _common(a, b)

        def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
            chosen = unpack(builder, args[0], vector.count)
            where_set = coerce(context, builder, args[1], a, vector)
            elsewhere = coerce(context, builder, args[2], b, vector)
            return builder.select(chosen, where_set, elsewhere)

        return vector(types.int64, a, b), emit

    return intrinsic(select)


def _as_booleans(builder: Any, mask: Any, count: int) -> Any:
    return builder.bitcast(builder.trunc(mask, ir.IntType(count)), ir.VectorType(ir.IntType(1), count))


def _test_each_bit(builder: Any, mask: Any, count: int) -> Any:
    if not _clumsy_booleans(count):
        return _as_booleans(builder, mask, count)
    octets = builder.bitcast(mask, ir.VectorType(ir.IntType(8), 8))
    spread = shuffle(builder, octets, octets, [lane // 8 for lane in range(count)])
    own = spread.type([1 << lane % 8 for lane in range(count)])
    return builder.icmp_unsigned("==", builder.and_(spread, own), own)


select = _selector(_as_booleans)  # (mask, a, b): `a` in the lanes of `mask`, and `b` in the others
select_fixed = _selector(_test_each_bit)  # the same, and faster for a mask of 64 lanes that a loop does not change


@intrinsic
def convert(_typing: Any, vector: Any, element: Any) -> Any:
    """The same values in another element type. Narrowing an integer keeps its low bits."""
    target = VectorType(element_of(element), vector.count)
    if "f" in (vector.kind, target.kind):
        name = {"sf": "sitofp", "uf": "uitofp", "fs": "fptosi", "ff": "bitcast"}[vector.kind + target.kind]
    elif target.element.bitwidth > vector.element.bitwidth:
        name = "sext" if vector.kind == "s" else "zext"
    else:
        name = "trunc"

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return getattr(builder, name)(args[0], context.get_value_type(target))

    return target(vector, element), emit


def _bitcast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def reinterpret(_typing: Any, vector: Any, element: Any) -> Any:
    """The same bits, read as another element type."""
    target = VectorType(element_of(element), vector.count * vector.element.bitwidth // element_of(element).bitwidth)
    return target(vector, element), _bitcast


@intrinsic
def as_integers(_typing: Any, vector: Any) -> Any:
    """A vector's bits as signed integers of the same width."""
    target = VectorType(types.Integer.from_bitwidth(vector.element.bitwidth), vector.count)
    return target(vector), _bitcast


@intrinsic
def can_permute(_typing: Any, element: Any) -> Any:
    """Whether this CPU has one instruction for `permute`. Otherwise it takes several for each lane."""
    feature = {32: "avx512f", 16: "avx512bw", 8: "avx512vbmi"}[element_of(element).bitwidth]
    return types.boolean(element), lambda *_: ir.IntType(1)(_cpu_has(feature))


def _entries(builder: Any, table: Any, indices: Any) -> Any:
    result = ir.VectorType(table.type.element, indices.type.count)(None)
    for lane in range(indices.type.count):
        value = builder.extract_element(table, builder.extract_element(indices, I32(lane)))
        result = builder.insert_element(result, value, I32(lane))
    return result


@intrinsic
def permute(_typing: Any, vector: Any, order: Any) -> Any:
    """`vector[order[lane]]` in each lane. LLVM makes this one shuffle, if `order` is loaded right beside it."""
    return vector(vector, order), lambda _context, builder, _, args: _entries(builder, *args)


@intrinsic
def look_up(_typing: Any, table: Any, index: Any) -> Any:
    """Entry `index[lane]` of a pair of vectors in each lane. For 8-bit lanes it is as fast as `permute`."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        low, high = cgutils.unpack_tuple(builder, args[0])
        if not (index.count == 64 and _cpu_has("avx512vbmi")):
            return _entries(builder, shuffle(builder, low, high, list(range(2 * index.count))), args[1])
        signature = ir.FunctionType(low.type, [low.type] * 3)
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.avx512.vpermi2var.qi.512")
        return builder.call(function, [low, args[1], high])

    return index(table, index), emit


@intrinsic
def interleave(_typing: Any, a: Any, b: Any) -> Any:
    """The lanes a[0], b[0], a[1], b[1], ... as two vectors."""
    pair = types.UniTuple(a, 2)
    return pair(a, a), lambda context, builder, _, args: context.make_tuple(builder, pair, zipped(builder, *args))


@intrinsic
def largest(_typing: Any, vector: Any) -> Any:
    """The largest of a float vector's lanes, in every lane."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        value = args[0]
        for step in range(vector.count.bit_length() - 1):
            swapped = shuffle(builder, value, value, [lane ^ (1 << step) for lane in range(vector.count)])
            value = _pick(">")(builder, "f", value, swapped)
        return value

    return vector(vector), emit


@intrinsic
def union(_typing: Any, vector: Any) -> Any:
    """The bitwise or of a vector of 16-bit masks."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.zext(call_llvm(builder, "vector.reduce.or", args[0], returns=args[0].type.element), I64)

    return types.int64(vector), emit


@intrinsic
def opaque(_typing: Any, value: Any) -> Any:
    """The same integer, hidden from LLVM's auto-vectoriser, which turns indexed loads into slow gathers."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.asm(ir.FunctionType(I64, [I64]), "", "=r,0", args, side_effect=False)  # no instruction at all

    return types.int64(types.int64), emit


@intrinsic
def lowest(_typing: Any, mask: Any) -> Any:
    """The number of the lowest bit set in a mask that is not 0."""
    return types.int64(types.int64), lambda _c, builder, _, args: call_llvm(builder, "cttz", args[0], cgutils.true_bit)


@intrinsic
def lane_count(_typing: Any, element: Any) -> Any:
    """The number of lanes in a full vector of `element`."""
    return types.int64(element), lambda *_: I64(full_vector(element).count)
