"""Nine dot products at once through the CPU's 16-bit multiply-add, which LLVM does not find in a plain loop."""

import itertools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array

STEP = 32
"""Samples in a vector."""
MAX_DEPTH = 15
"""The multiply-add takes signed 16-bit numbers."""

_INT32, _INT64 = ir.IntType(32), ir.IntType(64)
_PAIRS = ir.VectorType(_INT32, STEP // 2)


def safe_steps(depth: int) -> int:
    """How many vectors can be summed before an unsigned 32-bit lane might overflow."""
    return ((1 << 32) - 1) // (2 * ((1 << depth) - 1) ** 2)


def _nine_products(typing: Any, src: Any, corner: Any, stride: Any, pvs: Any, start: Any, steps: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        src_array, corner, stride, pvs_array, start, steps = arguments

        def load(kind: Any, array: Any, index: Any) -> Any:
            vector = ir.VectorType(context.get_data_type(kind.dtype), STEP)
            first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
            samples = builder.load(builder.bitcast(first, vector.as_pointer()), align=1)
            return builder.sext(builder.zext(samples, ir.VectorType(ir.IntType(16), STEP)), ir.VectorType(_INT32, STEP))

        def add_neighbours(products: Any) -> Any:
            return builder.add(
                *(builder.shuffle_vector(products, products, _PAIRS(list(range(odd, STEP, 2)))) for odd in (0, 1))
            )

        totals = [cgutils.alloca_once_value(builder, _PAIRS(None)) for _ in range(9)]
        with cgutils.for_range(builder, steps) as loop:
            x = builder.mul(loop.index, steps.type(STEP))
            fixed = load(pvs, pvs_array, builder.add(start, x))
            for total, (dy, dx) in zip(totals, itertools.product(range(3), repeat=2), strict=True):
                shift = builder.add(builder.mul(stride, stride.type(dy)), stride.type(dx))
                moved = load(src, src_array, builder.add(builder.add(corner, shift), x))
                builder.store(builder.add(builder.load(total), add_neighbours(builder.mul(moved, fixed))), total)
        wide = ir.VectorType(_INT64, STEP // 2)
        name = f"llvm.vector.reduce.add.v{STEP // 2}i64"
        reduce = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_INT64, [wide]), name)
        sums = [builder.call(reduce, [builder.zext(builder.load(total), wide)]) for total in totals]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.int64, 9)(src, types.intp, types.intp, pvs, types.intp, types.intp), generate


nine_products: Callable[[Array, int, int, Array, int, int], tuple[int, ...]] = intrinsic(_nine_products)
"""Σ src[corner + dy × stride + dx + x] × pvs[start + x] over `steps` vectors, for dy and then dx from 0 to 2.

Indexes count elements from the start of a C-contiguous array, and are not checked.
"""
