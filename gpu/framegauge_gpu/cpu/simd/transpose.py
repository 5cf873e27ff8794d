"""Transposition by vector shuffles, which LLVM does not find by itself. The IR is portable."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called

TILE = 16


def _type_tile(_: Any, source: Any, target: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(context.get_data_type(source.dtype), TILE)

        def address(which: int, first: Any, step: int, second: Any) -> Any:
            kind = signature.args[which]
            array = context.make_array(kind)(context, builder, arguments[which])
            index = [builder.add(first, first.type(step)), second]
            return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, index), vector.as_pointer())

        top, left = arguments[2:]
        rows = [builder.load(address(0, top, step, left), align=1) for step in range(TILE)]
        half = TILE // 2
        masks = [
            ir.Constant(ir.VectorType(ir.IntType(32), TILE), [start + i // 2 + i % 2 * TILE for i in range(TILE)])
            for start in (0, half)
        ]
        for _ in range(TILE.bit_length() - 1):  # log2(TILE) perfect shuffles are a transposition
            rows = [builder.shuffle_vector(rows[i], rows[i + half], mask) for i in range(half) for mask in masks]
        for step, transposed in enumerate(rows):
            builder.store(transposed, address(1, left, step, top), align=1)

    return types.void(source, target, types.intp, types.intp), generate


_transpose_tile = intrinsic(_type_tile)


@called
def transpose(source: Array, target: Array) -> None:
    """`target[x, y] = source[y, x]`, for contiguous arrays of one 32-bit type whose sides are multiples of TILE."""
    for row in range(0, source.shape[0], TILE):
        for column in range(0, source.shape[1], TILE):
            _transpose_tile(source, target, row, column)
