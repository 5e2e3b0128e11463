"""One frame at a time on a quasi-cyclic code: the lanes of a vector are consecutive rows of a circulant.

A *layer* is a row of the base matrix. Its Z checks share no bit, so updating them together gives the very values that
updating them in order does. A *strip* is as many of them as a vector has lanes. In each circulant their bits are
consecutive, so a shift is one unaligned load, and a strip is updated just as one check of `lanes.py` is.

The Z values of a block column lie in a *window*, which has margins to slide in. A place in a margin stands for the same
bit as the place Z further on or back. Vectors are copied for two reasons:

    so that no strip wraps round    before a layer, each of its windows slides to where one of its strips begins
    the last strip is not full      it starts earlier, and so overlaps the one before; it works on a spare copy

Block columns and layers are rotated so that many strips are aligned, which makes their loads and stores cheaper.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.kernels import FrameSource, receive
from crbfsim.codes.base_matrix import BaseMatrix
from crbfsim.codes.code import Code, base_matrix_of
from crbfsim.decoding.checks import is_long
from crbfsim.decoding.contract import Decoding
from crbfsim.decoding.lanes import Scaling, decided_row, scaled
from crbfsim.native.jit import inline
from crbfsim.native.job import Job, new_vectors, padded
from crbfsim.native.lowering import VECTOR_BYTES
from crbfsim.native.pointers import Pointer, runs, scalars
from crbfsim.native.records import Indices, Slots
from crbfsim.native.simd import BLOCK, Vec, as_integers, convert, minimum, select, splat

# Below either of these, a frame in each lane is faster: the copies and the last strip then take too much of a layer.
_LEAST_LIFTING = 128
_LEAST_STRIPS = 4
_TEMPERATURES = np.linspace(0.3, 0.1, 200)  # of the search for rotations, in aligned circulants


class Layout(NamedTuple):
    """Where a frame's values lie, and which of them each strip reads. A strip has an edge for each circulant."""

    lifting: int  # Z
    columns: int  # of the base matrix
    in_order: Indices  # the place of each block column's first bit, while `_whole_frame` is open
    vectors: int  # that hold all the values, with the margins and the spare copies
    layers: int
    strips: int  # in each layer
    edges: int
    row_start: Indices  # the first edge of each strip
    row_slots: Slots  # where the values of each edge begin
    run_end: Indices  # `strips`, for each strip of a layer: they all have one degree
    copy_start: Indices  # the first copy before layer l at 2 l, and the first after it at 2 l + 1
    copy_from: Slots
    copy_to: Slots


class Layer(NamedTuple):
    """The strips of one layer, as `for_each_check` reads a `Graph`."""

    m: int
    row_start: Pointer
    row_slots: Pointer
    run_end: Pointer


class Frame(NamedTuple):
    """The memory of the frame that is being decoded."""

    y: Pointer  # what the source wrote
    values: Pointer  # in the places of the `Layout`; their signs are the decisions
    z: Pointer  # in the same places: the signs of y, as +1 and -1, which decide where a value is 0


def _lanes_of(element: Any) -> int:
    return VECTOR_BYTES // np.dtype(element).itemsize


def goes_by_circulants(code: Code, element: Any) -> bool:
    """Whether the code has a `Layout`, in which no two circulants share a block, and is decoded faster in it."""
    if not is_long(code.n):
        return False
    base = base_matrix_of(code)
    if base.lifting < max(_LEAST_LIFTING, _LEAST_STRIPS * _lanes_of(element)):
        return False
    shares_block = (np.diff(base.rows) == 0) & (np.diff(base.columns) == 0)
    return not shares_block.any()


def _rotations(base: BaseMatrix, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Of the layers and the block columns: those which, added to the shifts, make many of them multiples of `width`.

    Any rotations decode alike. These come from simulated annealing, with a Gibbs sampler on each side in turn.
    """
    generator = np.random.default_rng(0)

    def best(nodes: np.ndarray, count: int, shifts: np.ndarray, temperature: float) -> np.ndarray:
        aligned = np.bincount(nodes * width + -shifts % width, minlength=count * width).reshape(count, width)
        return (aligned + temperature * generator.gumbel(size=aligned.shape)).argmax(axis=1)

    layers, columns = base.shape
    of_columns = np.zeros(columns, int)
    for temperature in _TEMPERATURES:
        of_layers = best(base.rows, layers, base.shifts + of_columns[base.columns], temperature)
        of_columns = best(base.columns, columns, base.shifts + of_layers[base.rows], temperature)
    return of_layers, of_columns


def _slides(old: np.ndarray, new: np.ndarray, z: int, width: int) -> np.ndarray:
    """The copies, as rows of (from, to), that move windows which begin at the places `old` to the places `new`."""
    copies = []
    for begin, wanted in zip(old.tolist(), new.tolist(), strict=True):
        copies += [(place, place + z) for place in range(begin, wanted, width)]
        copies += [(place + z - width, place - width) for place in range(begin, wanted, -width)]
    return np.array(copies, int).reshape(-1, 2)


@functools.lru_cache(maxsize=8)
def layout_of(code: Code, element: Any) -> Layout:
    base = base_matrix_of(code)
    z = base.lifting
    layers, columns = base.shape
    width = _lanes_of(element)
    first_rows = np.minimum(np.arange(0, z, width), z - width)  # of the strips
    strips = len(first_rows)
    has_spares = z % width > 0
    stride = width * (1 + strips + 1 + has_spares)  # a window slides by less than one vector, or two with spares
    origins = width + stride * np.arange(columns)
    degrees = np.bincount(base.rows, minlength=layers)

    layer_rotations, column_rotations = _rotations(base, width)
    shifts = base.shifts + layer_rotations[base.rows] + column_rotations[base.columns]
    first_bits = (first_rows[:, None] + shifts) % z  # (strip, circulant)
    offsets = first_bits[: strips - has_spares].min(axis=0)  # of the windows; no strip goes across these bits
    wanted = origins[base.columns] + offsets
    starts = wanted + (first_bits - offsets) % z

    in_order = origins + column_rotations  # the windows that begin with a block column's first bit
    windows = in_order.copy()
    for layer in range(layers):  # an iteration finds them where the one before has left them
        windows[base.columns[base.rows == layer]] = wanted[base.rows == layer]

    places = []
    copies = []  # before the first layer, after it, before the second, ...
    for layer in range(layers):
        own = base.rows == layer
        before = _slides(windows[base.columns[own]], wanted[own], z, width)
        after = np.zeros((0, 2), int)
        windows[base.columns[own]] = wanted[own]
        if has_spares:
            spares = stride * columns + width * np.arange(degrees[layer])
            before = np.vstack([before, np.column_stack([starts[-1, own], spares])])
            after = np.column_stack([spares, starts[-1, own]])
            starts[-1, own] = spares
        places.append(starts[:, own].ravel())
        copies += [before, after]
    copies += [_slides(windows, in_order, z, width), _slides(in_order, windows, z, width)]  # of `_whole_frame`

    def slots(places: np.ndarray) -> np.ndarray:
        return (places * np.dtype(element).itemsize).astype(np.int32)

    copy_from, copy_to = np.vstack(copies).T
    return Layout(
        lifting=z,
        columns=columns,
        in_order=in_order.astype(np.int32),
        vectors=stride * columns // width + degrees.max(),
        layers=layers,
        strips=strips,
        edges=strips * len(base.rows),
        row_start=np.cumsum([0, *np.repeat(degrees, strips)], dtype=np.int32),
        row_slots=slots(np.concatenate(places)),
        run_end=np.full(strips, strips, np.int32),
        copy_start=np.cumsum([0, *map(len, copies)], dtype=np.int32),
        copy_from=slots(copy_from),
        copy_to=slots(copy_to),
    )


@inline
def new_frame(job: Job, source: FrameSource, layout: Layout, element: Any) -> Frame:
    return Frame(
        y=new_vectors(job, source.room, np.float32),
        values=new_vectors(job, layout.vectors, element),
        z=new_vectors(job, layout.vectors, element),
    )


@inline
def _copy(layout: Layout, step: int, values: Pointer) -> None:
    sources = layout.copy_from
    targets = layout.copy_to
    for t in range(layout.copy_start[step], layout.copy_start[step + 1]):
        values[targets[t]] = values[sources[t]]


@inline
def open_layer(layout: Layout, layer: int, values: Pointer) -> Layer:
    """Make the `values` ready for the strips of a layer. If they change any, `close_layer` must follow.

    The layers are opened in order. Where no value changes one may stop early, for a slide leaves the old window whole.
    """
    _copy(layout, 2 * layer, values)
    return Layer(layout.strips, layout.row_start + layer * layout.strips, layout.row_slots, layout.run_end)


@inline
def close_layer(layout: Layout, layer: int, values: Pointer) -> None:
    _copy(layout, 2 * layer + 1, values)


@inline
def _sixteen(values: Pointer, place: int) -> Pointer:
    """The 16 scalars from this place on, as a vector."""
    return runs(scalars(values, values) + place, BLOCK)


@inline
def _whole_frame(layout: Layout) -> int:
    """The number of a further layer. While it is open, each block column's bits lie in their own order."""
    return layout.layers


@inline
def take_frame(source: FrameSource, number: int, layout: Layout, scaling: Scaling, frame: Frame) -> None:
    """Receive the frame of this number, counted within the batch."""
    receive(source.kernel, number, frame.y)
    lifting = layout.lifting
    for column in range(layout.columns):
        place = layout.in_order[column]
        for start in range(0, lifting, BLOCK):
            t = min(start, lifting - BLOCK)
            y = _sixteen(frame.y, lifting * column + t)[0]
            value = convert(scaled(y, scaling, frame.values), frame.values)
            _sixteen(frame.values, place + t)[0] = value
            _sixteen(frame.z, place + t)[0] = select(y < 0.0, -1, splat(1, value))
    close_layer(layout, _whole_frame(layout), frame.values)
    close_layer(layout, _whole_frame(layout), frame.z)


@inline
def _decisions(values: Vec, z: Vec) -> Vec:
    """Integers that are negative where the bit is 1."""
    return as_integers(select(values == 0, z, values))


@inline
def _parity(frame: Frame, slots: Pointer, degree: int) -> Vec:
    """Integers that are negative where a strip's check fails. A value is seldom 0, so it pays to try without z."""
    parity = as_integers(splat(0, frame.values))
    least = splat(1, parity)
    for k in range(degree):
        values = frame.values[slots[k]]
        parity ^= as_integers(values)
        least = minimum(least, as_integers(abs(values)))
    if least == 0:
        parity = splat(0, parity)
        for k in range(degree):
            parity ^= _decisions(frame.values[slots[k]], frame.z[slots[k]])
    return parity


@inline
def is_codeword(layout: Layout, frame: Frame) -> bool:
    """Whether the decisions satisfy every check. It stops at the first strip that fails."""
    for layer in range(layout.layers):
        open_layer(layout, layer, frame.z)
        g = open_layer(layout, layer, frame.values)
        for j in range(g.m):
            if _parity(frame, g.row_slots + g.row_start[j], degree=g.row_start[j + 1] - g.row_start[j]) < 0:
                return False
    return True


@inline
def output_frame(decoding: Decoding, number: int, layout: Layout, frame: Frame) -> None:
    """Output the decisions. The frames of a block must come in order."""
    n = decoding.graph.n
    lifting = layout.lifting
    decided = decided_row(decoding, number // BLOCK)
    own_bit = 1 << (number % BLOCK)
    if number % BLOCK == 0:
        for i in range(padded(n)):
            decided[i] = 0
    open_layer(layout, _whole_frame(layout), frame.values)
    open_layer(layout, _whole_frame(layout), frame.z)
    for column in range(layout.columns):
        place = layout.in_order[column]
        for start in range(0, lifting, BLOCK):
            t = min(start, lifting - BLOCK)
            ones = _decisions(_sixteen(frame.values, place + t)[0], _sixteen(frame.z, place + t)[0]) < 0
            bits = _sixteen(decided, lifting * column + t)
            bits[0] = select(ones, bits[0] | own_bit, bits[0])
    work = decoding.output.flip_work
    work[2 * number] = work[2 * number + 1] = 0


@inline
def output_soft(decoding: Decoding, number: int, layout: Layout, frame: Frame, unit: float) -> None:
    """Give `unit * values` as the soft output, after `output_frame`."""
    for column in range(layout.columns):
        values = scalars(frame.values, frame.values) + layout.in_order[column]
        soft = decoding.output.soft + (number * decoding.graph.n + layout.lifting * column)
        for t in range(layout.lifting):
            soft[t] = values[t] * unit
