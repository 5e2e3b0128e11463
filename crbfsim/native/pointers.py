"""Raw pointers for Numba. A `Pointer` is indexed like an array, with no bounds, and loads every integer as int64."""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, type_callable

from crbfsim.native.lowering import (
    I8,
    I32,
    I64,
    VECTOR_BYTES,
    PointerType,
    SlotType,
    VectorType,
    coerce,
    element_of,
    full_vector,
    zipped,
)

Pointer: TypeAlias = Any

SLOT_SCALE = VECTOR_BYTES  # see `SlotType`


def _pointing(item: Any, *arguments: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        cast = builder.bitcast if isinstance(arguments[0], PointerType) else builder.inttoptr
        return cast(args[0], context.get_value_type(PointerType(item)))

    return PointerType(item)(*arguments), emit


@intrinsic
def scalars(_typing: Any, place: Any, element: Any) -> Any:
    """An address or a pointer, as a pointer to scalars."""
    return _pointing(element_of(element), place, element)


@intrinsic
def vectors(_typing: Any, place: Any, element: Any) -> Any:
    """An address or a pointer, as a pointer to full vectors."""
    return _pointing(full_vector(element), place, element)


@intrinsic(prefer_literal=True)
def runs(_typing: Any, place: Any, count: Any) -> Any:
    """A pointer, as a pointer to vectors of `count` of its elements. `count` is a constant."""
    return _pointing(VectorType(element_of(place), count.literal_value), place, count)


@intrinsic
def masks(_typing: Any, place: Any, element: Any) -> Any:
    """An address or a pointer, as a pointer to masks just wide enough for full vectors of `element`."""
    return _pointing(types.Integer.from_bitwidth(full_vector(element).count, signed=False), place, element)


@intrinsic(prefer_literal=True)
def on_stack(_typing: Any, count: Any, element: Any) -> Any:
    """Unset room for a constant `count` of full vectors. Where all indices are constants, they live in registers."""
    vector = full_vector(element)

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        with builder.goto_entry_block():  # Numba's `alloca_once` would clear it at every call
            room = builder.alloca(ir.ArrayType(context.get_value_type(vector), count.literal_value))
        return builder.bitcast(room, context.get_value_type(PointerType(vector)))

    return PointerType(vector)(count, element), emit


@intrinsic
def align_stack(_typing: Any) -> Any:
    """Make the calling kernel align its stack. Otherwise each vector that LLVM spills straddles two cache lines."""

    def emit(_context: Any, builder: Any, *_: Any) -> None:
        with builder.goto_entry_block():
            place = builder.alloca(I8)
        place.align = VECTOR_BYTES
        builder.asm(ir.FunctionType(ir.VoidType(), [place.type]), "", "r", [place], side_effect=True)  # keeps it

    return types.void(), emit


@intrinsic
def address(_typing: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda _context, builder, _, args: builder.ptrtoint(args[0], I64)


def _offset(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if isinstance(signature.args[1], SlotType):
        return builder.bitcast(builder.gep(builder.bitcast(args[0], I8.as_pointer()), [args[1]]), args[0].type)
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
    value = coerce(context, builder, args[2], signature.args[2], signature.args[0].item)
    builder.store(value, _offset(context, builder, signature, args), align=1)
    return context.get_dummy_value()


@intrinsic
def prefetch(_typing: Any, place: Any) -> Any:
    """Ask the CPU to bring the vector at a pointer into its nearest cache."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> None:
        operands = [builder.bitcast(args[0], I64.as_pointer()), I32(0), I32(3), I32(1)]  # read, keep, data
        signature = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        builder.call(cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0"), operands)

    return types.void(place), emit


@intrinsic
def fetch_add(_typing: Any, counter: Any, amount: Any) -> Any:
    """Add to an int64 that threads share, and return its old value."""

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", args[0], args[1], "monotonic")

    return types.int64(counter, types.int64), emit


@intrinsic
def peek(_typing: Any, flag: Any) -> Any:
    """Read an int64 that another thread may write."""
    return types.int64(flag), lambda _context, builder, _, args: builder.load_atomic(args[0], "monotonic", 8)


@intrinsic
def transpose(_typing: Any, source: Any, target: Any, stride: Any) -> Any:
    """Transpose the square of vectors at `source` into `target[0], target[stride], ...`."""
    count = source.item.count

    def emit(_context: Any, builder: Any, _: Any, args: Any) -> None:
        rows = [builder.load(builder.gep(args[0], [I64(row)]), align=1) for row in range(count)]
        half = count // 2
        for _ in range(count.bit_length() - 1):
            rows = [row for r in range(half) for row in zipped(builder, rows[r], rows[r + half])]
        for row, value in enumerate(rows):
            builder.store(value, builder.gep(args[1], [builder.mul(args[2], I64(row))]), align=1)

    return types.void(source, target, types.int64), emit
