"""Vectors and raw pointers for Numba. This is the only file that speaks LLVM.

A `Vec` holds one value for each lane and has the usual operators; a scalar operand is broadcast and
takes the vector's element type. A comparison gives a `Mask`, an int64 with one bit for each lane.
A `Pointer` is indexed like an array, with no bounds, and loads every integer as int64.

Only generic LLVM operations appear, without fast-math flags, so every CPU computes the same bits. The CPU's
features only choose between equal forms, where LLVM would otherwise handle the lanes one by one.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Vec: TypeAlias = Any
Pointer: TypeAlias = Any
Mask: TypeAlias = int

VECTOR_BYTES = 64
SLOT_SCALE = VECTOR_BYTES // 8
BLOCK = 16  # float32 lanes in a vector

_I32, _I64 = ir.IntType(32), ir.IntType(64)


class VectorType(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        self.kind = "f" if isinstance(element, types.Float) else "s" if element.signed else "u"
        super().__init__(f"Vec({element}x{count})")


class SlotType(types.Integer):
    def __init__(self) -> None:
        super().__init__("slot", 64, signed=True)


register_model(SlotType)(models.IntegerModel)


class PointerType(types.Type):
    def __init__(self, item: Any, constant: bool = False, loads: Any = None) -> None:
        self.item, self.constant = item, constant
        self.loads = loads or (types.int64 if isinstance(item, types.Integer) else item)
        super().__init__(f"Pointer({'const ' * constant}{item} as {self.loads})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(manager[vector.element].get_value_type(), vector.count))


@register_model(PointerType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, pointer: PointerType) -> None:
        super().__init__(manager, pointer, manager[pointer.item].get_value_type().as_pointer())


class RecordReference(types.Record):
    """A NumPy record that stays a reference inside a tuple, where Numba's own would be copied."""

    def __init__(self, record: Any) -> None:
        fields = [(name, field._asdict()) for name, field in record.fields.items()]
        super().__init__(fields, record.size, record.aligned)
        self.name = "RecordReference"


@register_model(RecordReference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record: RecordReference) -> None:
        super().__init__(manager, record, ir.ArrayType(ir.IntType(8), record.size).as_pointer())


def _element(like: Any) -> Any:
    """The scalar type named by `np.float32`, by a vector, or by a pointer to either."""
    if isinstance(like, PointerType):
        like = like.item
    return like.element if isinstance(like, VectorType) else getattr(like, "instance_type", like)


def _full_vector(like: Any) -> VectorType:
    return VectorType(_element(like), 8 * VECTOR_BYTES // _element(like).bitwidth)


def _shuffle(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _coerce(context: Any, builder: Any, value: Any, source: Any, target: Any) -> Any:
    """Cast a value, broadcasting a scalar where a vector is wanted."""
    if isinstance(source, VectorType) or not isinstance(target, VectorType):
        return context.cast(builder, value, source, target)
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, source, target.element), _I32(0))
    return _shuffle(builder, first, empty, [0] * target.count)


def _llvm(builder: Any, name: str, *args: Any, returns: Any = None) -> Any:
    """Call one of LLVM's overloaded intrinsics."""
    kind = args[0].type
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if isinstance(kind, ir.VectorType) else str(kind)
    signature = ir.FunctionType(returns or kind, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), args)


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
        operands = [_coerce(context, builder, *pair, vector) for pair in zip(args, signature.args, strict=True)]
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
        return builder.zext(bits, _I64)

    return emit


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: builder.select(_compare(builder, kind, symbol, a, b), a, b)


def _absolute(builder: Any, kind: str, a: Any) -> Any:
    return _llvm(builder, "fabs", a) if kind == "f" else _llvm(builder, "abs", a, cgutils.false_bit)


def _negate(builder: Any, kind: str, a: Any) -> Any:
    return builder.fneg(a) if kind == "f" else builder.sub(a.type(None), a)


def _flip_sign(builder: Any, kind: str, a: Any, sign: Any) -> Any:
    if _clumsy_booleans(a.type.count):
        ones = builder.ashr(sign, sign.type([7] * a.type.count))
        return builder.sub(builder.xor(a, ones), ones)
    if kind != "f":
        return builder.select(builder.icmp_signed("<", sign, sign.type(None)), _negate(builder, kind, a), a)
    bits = ir.VectorType(_I32, a.type.count)
    top = builder.and_(builder.bitcast(sign, bits), bits([-(2**31)] * bits.count))
    return builder.bitcast(builder.xor(builder.bitcast(a, bits), top), a.type)


def _saturating(name: str) -> Callable[..., Any]:
    return lambda builder, kind, a, b: (
        getattr(builder, "f" + name)(a, b) if kind == "f" else _llvm(builder, f"{kind}{name}.sat", a, b)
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
sqrt = _new("sqrt", 1, lambda builder, _, a: _llvm(builder, "sqrt", a))
rint = _new("rint", 1, lambda builder, _, a: _llvm(builder, "rint", a))
fma = _new("fma", 3, lambda builder, _, a, b, c: _llvm(builder, "fma", a, b, c))  # a * b + c, rounded once
flip_sign = _new("flip_sign", 2, _flip_sign)  # -a where b has its sign bit set, and a elsewhere
saturating_add = _new("saturating_add", 2, _saturating("add"))  # floats just add
saturating_sub = _new("saturating_sub", 2, _saturating("sub"))


@intrinsic
def splat(_typing: Any, value: Any, like: Any) -> Any:
    """A vector with `value` in every lane, of the same type as `like`, or a full one of that element."""
    vector = like if isinstance(like, VectorType) else _full_vector(like)
    return vector(value, like), lambda context, builder, _, args: _coerce(context, builder, args[0], value, vector)


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    """0, 1, ..., 15 as int32."""
    return VectorType(types.int32, BLOCK)(), lambda *_: ir.VectorType(_I32, BLOCK)(list(range(BLOCK)))


def _selector(unpack: Callable[[Any, Any, int], Any]) -> Any:
    def select(_typing: Any, mask: Any, a: Any, b: Any) -> Any:
        vector: Any = _common(a, b)
        return vector(types.int64, a, b), lambda context, builder, _, args: builder.select(
            unpack(builder, args[0], vector.count),
            _coerce(context, builder, args[1], a, vector),
            _coerce(context, builder, args[2], b, vector),
        )

    return intrinsic(select)


def _as_booleans(builder: Any, mask: Any, count: int) -> Any:
    return builder.bitcast(builder.trunc(mask, ir.IntType(count)), ir.VectorType(ir.IntType(1), count))


def _test_each_bit(builder: Any, mask: Any, count: int) -> Any:
    if not _clumsy_booleans(count):
        return _as_booleans(builder, mask, count)
    octets = builder.bitcast(mask, ir.VectorType(ir.IntType(8), 8))
    spread = _shuffle(builder, octets, octets, [lane // 8 for lane in range(count)])
    own = spread.type([1 << lane % 8 for lane in range(count)])
    return builder.icmp_unsigned("==", builder.and_(spread, own), own)


select = _selector(_as_booleans)  # (mask, a, b): `a` in the lanes of `mask`, and `b` in the others
select_fixed = _selector(_test_each_bit)  # the same, and faster for a mask of 64 lanes that a loop does not change


@intrinsic
def convert(_typing: Any, vector: Any, like: Any) -> Any:
    """The same values in another element type. Narrowing an integer keeps its low bits."""
    target = VectorType(_element(like), vector.count)
    if "f" in (vector.kind, target.kind):
        name = {"sf": "sitofp", "uf": "uitofp", "fs": "fptosi", "ff": "bitcast"}[vector.kind + target.kind]
    elif target.element.bitwidth > vector.element.bitwidth:
        name = "sext" if vector.kind == "s" else "zext"
    else:
        name = "trunc"
    return target(vector, like), lambda context, builder, _, args: getattr(builder, name)(
        args[0], context.get_value_type(target)
    )


@intrinsic
def reinterpret(_typing: Any, vector: Any, like: Any) -> Any:
    """The same bits, read as another element type."""
    target = VectorType(_element(like), vector.count * vector.element.bitwidth // _element(like).bitwidth)
    return target(vector, like), lambda context, builder, _, args: builder.bitcast(
        args[0], context.get_value_type(target)
    )


@intrinsic
def as_integers(_typing: Any, vector: Any) -> Any:
    """A vector's bits as signed integers of the same width."""
    target = VectorType(types.Integer.from_bitwidth(vector.element.bitwidth), vector.count)
    return target(vector), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(target))


@intrinsic
def can_permute(_typing: Any, like: Any) -> Any:
    """Whether this CPU has one instruction for `permute`. Otherwise it takes several for each lane."""
    feature = {32: "avx512f", 16: "avx512bw", 8: "avx512vbmi"}[_element(like).bitwidth]
    return types.boolean(like), lambda *_: ir.IntType(1)(_cpu_has(feature))


@intrinsic
def permute(_typing: Any, vector: Any, order: Any) -> Any:
    """`vector[order[lane]]` in each lane. LLVM makes this one shuffle, if `order` is loaded right beside it."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        result = args[0]
        for lane in range(vector.count):
            value = builder.extract_element(args[0], builder.extract_element(args[1], _I32(lane)))
            result = builder.insert_element(result, value, _I32(lane))
        return result

    return vector(vector, order), emit


@intrinsic
def largest(_typing: Any, vector: Any) -> Any:
    """The largest of a float vector's lanes, in every lane."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        value = args[0]
        for step in range(vector.count.bit_length() - 1):
            swapped = _shuffle(builder, value, value, [lane ^ (1 << step) for lane in range(vector.count)])
            value = _pick(">")(builder, "f", value, swapped)
        return value

    return vector(vector), emit


@intrinsic
def union(_typing: Any, vector: Any) -> Any:
    """The bitwise or of a vector of 16-bit masks."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.zext(_llvm(builder, "vector.reduce.or", args[0], returns=args[0].type.element), _I64)

    return types.int64(vector), emit


@intrinsic
def transpose(_typing: Any, source: Any, target: Any, stride: Any) -> Any:
    """Transpose the square of vectors at `source` into `target[0], target[stride], ...`."""
    count = source.item.count

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> None:
        rows = [builder.load(builder.gep(args[0], [_I64(row)]), align=1) for row in range(count)]
        half = count // 2
        zips = [[start + lane // 2 + count * (lane % 2) for lane in range(count)] for start in (0, half)]
        for _ in range(count.bit_length() - 1):
            rows = [_shuffle(builder, rows[r], rows[r + half], order) for r in range(half) for order in zips]
        for row, value in enumerate(rows):
            builder.store(value, builder.gep(args[1], [builder.mul(args[2], _I64(row))]), align=1)

    return types.void(source, target, types.int64), emit


@intrinsic
def opaque(_typing: Any, value: Any) -> Any:
    """The same integer, hidden from LLVM's auto-vectoriser, which turns indexed loads into slow gathers."""
    return types.int64(types.int64), lambda _context, builder, _, args: builder.asm(
        ir.FunctionType(_I64, [_I64]), "", "=r,0", args, side_effect=False
    )


@intrinsic
def lowest(_typing: Any, mask: Any) -> Any:
    """The number of the lowest bit set in a mask that is not 0."""
    return types.int64(types.int64), lambda _c, builder, _, args: _llvm(builder, "cttz", args[0], cgutils.true_bit)


def _pointing(item: Any, *arguments: Any, **traits: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        cast = builder.bitcast if isinstance(arguments[0], PointerType) else builder.inttoptr
        return cast(args[0], context.get_value_type(PointerType(item)))

    return PointerType(item, **traits)(*arguments), emit


@intrinsic
def scalars(_typing: Any, place: Any, like: Any) -> Any:
    """An address or a pointer, as a pointer to scalars."""
    return _pointing(_element(like), place, like)


@intrinsic
def indices(_typing: Any, place: Any) -> Any:
    """The address of int32 that no kernel writes, as a pointer. LLVM need not load them twice."""
    return _pointing(types.int32, place, constant=True)


@intrinsic
def slots(_typing: Any, place: Any) -> Any:
    """Like `indices`, for indices of full vectors that are stored times SLOT_SCALE. They are good for nothing else.

    A CPU scales an index by at most 8 as it addresses memory, so this saves a shift for each vector indexed.
    """
    return _pointing(types.int32, place, constant=True, loads=SlotType())


@intrinsic
def vectors(_typing: Any, place: Any, like: Any) -> Any:
    """An address or a pointer, as a pointer to full vectors."""
    return _pointing(_full_vector(like), place, like)


@intrinsic(prefer_literal=True)
def runs(_typing: Any, place: Any, count: Any) -> Any:
    """A pointer, as a pointer to vectors of `count` of its elements. `count` is a constant."""
    return _pointing(VectorType(_element(place), count.literal_value), place, count)


@intrinsic
def masks(_typing: Any, place: Any, like: Any) -> Any:
    """An address or a pointer, as a pointer to masks just wide enough for full vectors of `like`."""
    return _pointing(types.Integer.from_bitwidth(_full_vector(like).count, signed=False), place, like)


@intrinsic(prefer_literal=True)
def on_stack(_typing: Any, count: Any, like: Any) -> Any:
    """Room for a constant `count` of full vectors. Where all indices are constants, they live in registers."""
    vector = _full_vector(like)
    return PointerType(vector)(count, like), lambda context, builder, *_: builder.bitcast(
        cgutils.alloca_once(builder, ir.ArrayType(context.get_value_type(vector), count.literal_value)),
        context.get_value_type(PointerType(vector)),
    )


@intrinsic
def lane_count(_typing: Any, like: Any) -> Any:
    """The number of lanes in a full vector of `like`."""
    return types.int64(like), lambda *_: _I64(_full_vector(like).count)


@intrinsic
def address(_typing: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda _context, builder, _, args: builder.ptrtoint(args[0], _I64)


def _offset(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if isinstance(signature.args[1], SlotType):
        return builder.bitcast(builder.gep(builder.bitcast(args[0], _I64.as_pointer()), [args[1]]), args[0].type)
    return builder.gep(args[0], [context.cast(builder, args[1], signature.args[1], types.int64)])


@type_callable(operator.add)
def _type_offset(_context: Any) -> Any:
    return lambda pointer, index: pointer if isinstance(pointer, PointerType) else None


@type_callable(operator.getitem)
def _type_load(_context: Any) -> Any:
    return lambda pointer, index: pointer.loads if isinstance(pointer, PointerType) else None


@type_callable(operator.setitem)
def _type_store(_context: Any) -> Any:
    return lambda pointer, index, value: types.void if isinstance(pointer, PointerType) else None


lower_builtin(operator.add, PointerType, types.Integer)(_offset)


@lower_builtin(operator.getitem, PointerType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = builder.load(_offset(context, builder, signature, args), align=1)
    if signature.args[0].constant:
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return context.cast(builder, value, signature.args[0].item, signature.return_type)


@lower_builtin(operator.setitem, PointerType, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = _coerce(context, builder, args[2], signature.args[2], signature.args[0].item)
    builder.store(value, _offset(context, builder, signature, args), align=1)
    return context.get_dummy_value()


@intrinsic
def fetch_add(_typing: Any, counter: Any, amount: Any) -> Any:
    """Add to an int64 that threads share, and return its old value."""
    return types.int64(counter, types.int64), lambda _context, builder, _, args: builder.atomic_rmw(
        "add", args[0], args[1], "monotonic"
    )


@intrinsic
def peek(_typing: Any, flag: Any) -> Any:
    """Read an int64 that another thread may write."""
    return types.int64(flag), lambda _context, builder, _, args: builder.load_atomic(args[0], "monotonic", 8)


@intrinsic
def call(_typing: Any, function: Any, job: Any) -> Any:
    """Call the kernel at an address."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> None:
        signature = ir.FunctionType(ir.VoidType(), [args[1].type])
        builder.call(builder.inttoptr(args[0], signature.as_pointer()), [args[1]])

    return types.void(types.int64, job), emit
