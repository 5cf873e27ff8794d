"""Packs uint8 planes without loss, to about 40% of their size and about as fast as they are copied.

A SRC's sample is stored as its difference from one above it, and a PVS's as that from the SRC's. A block of
differences becomes a count of bits, and that many bit planes. What comes before a plane's first block is copied.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import false_bit, get_or_insert_function
from numba.extending import intrinsic

from framegauge_gpu.arrays import Array
from framegauge_gpu.cpu.jit import called, jit, readonly
from framegauge_gpu.cpu.simd.word_filters import _read, _write
from framegauge_gpu.cpu.vmaf.lowpass import copy
from framegauge_gpu.cpu.workspace import per_thread

BLOCK, BITS = 64, 8
PLANE_BYTES = BLOCK // BITS
_BYTES, _FLAGS = (ir.VectorType(ir.IntType(bits), BLOCK) for bits in (BITS, 1))
_BIT_PLANE = ir.VectorType(ir.IntType(BITS), PLANE_BYTES)


def pack(src: Sequence[Array], pvs: Sequence[Array]) -> Array:
    """Each of the PVS's stacks is shaped as the SRC's."""
    ours, theirs = (tuple(readonly(np.ascontiguousarray(stack)) for stack in side) for side in (src, pvs))
    packed: Array = _pack(ours, theirs, _room(2 * sum(stack.size for stack in src)))
    return packed


def unpack(packed: Array, shapes: Sequence[tuple[int, ...]]) -> tuple[list[Array], list[Array]]:
    src, pvs = ([np.empty(shape, np.uint8) for shape in shapes] for _ in range(2))
    _unpack(readonly(packed), tuple(src), tuple(pvs))
    return src, pvs


@per_thread
def _room(samples: int) -> Array:
    return np.empty(samples + samples // BLOCK + BLOCK, np.uint8)


@jit
def _pack(src: tuple[Array, ...], pvs: tuple[Array, ...], room: Array) -> Array:
    at = 0
    for index in range(2 * len(src)):
        stack, base, back, head = _stack_in_turn(src, pvs, index)
        copy(room, at, stack, 0, head)
        at += head
        for x in range(head, stack.size, BLOCK):
            room[at] = bits = _pack_block(stack, x, base, x - back, room, at + 1)
            at += 1 + bits * PLANE_BYTES
    return room[: at + BLOCK].copy()  # all of the last block's bit planes will be read


@jit
def _unpack(packed: Array, src: tuple[Array, ...], pvs: tuple[Array, ...]) -> None:
    at = 0
    for index in range(2 * len(src)):
        stack, base, back, head = _stack_in_turn(src, pvs, index)
        copy(stack, 0, packed, at, head)
        at += head
        for x in range(head, stack.size, BLOCK):
            bits = packed[np.uint64(at)]
            _unpack_block(packed, at + 1, (1 << bits) - 1, base, x - back, stack, x)
            at += 1 + bits * PLANE_BYTES


@called
def _stack_in_turn(src: tuple[Array, ...], pvs: tuple[Array, ...], index: int) -> tuple[Array, Array, int, int]:
    """A stack, the one that predicts it and from how far back, and how many samples come before its first block."""
    base = src[index // 2]
    back = 0 if index % 2 else -(-BLOCK // base.shape[2]) * base.shape[2]  # the fewest rows that hold a block
    return pvs[index // 2] if index % 2 else base, base, back, base.size - max(base.size - back, 0) // BLOCK * BLOCK


def _every(byte: int) -> Any:
    return _BYTES([byte] * BLOCK)


def _type_pack(typing: Any, stack: Any, x: Any, base: Any, like: Any, room: Any, to: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        samples, x, others, like, output, to = arguments
        own, other = (
            _read(context, builder, stack, samples, x, BLOCK),
            _read(context, builder, base, others, like, BLOCK),
        )
        step = builder.sub(own, other)
        folded = builder.xor(builder.add(step, step), builder.ashr(step, _every(BITS - 1)))
        for bit in range(BITS):  # of 0, −1, 1, −2 and so on, as 0, 1, 2, 3
            flags = builder.icmp_unsigned("!=", builder.and_(folded, _every(1 << bit)), _every(0))
            place = builder.add(to, to.type(bit * PLANE_BYTES))
            _write(context, builder, room, output, place, builder.bitcast(flags, _BIT_PLANE))
        kind = ir.FunctionType(_BYTES.element, [_BYTES])
        union = builder.call(
            get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.or.v{BLOCK}i8"), [folded]
        )
        return builder.sub(to.type(to.type.width), builder.ctlz(builder.zext(union, to.type), false_bit))

    return types.intp(stack, types.intp, base, types.intp, room, types.intp), generate


def _type_unpack(typing: Any, packed: Any, at: Any, mask: Any, base: Any, like: Any, stack: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (source, at, mask, others, like, output, x), folded = arguments, _every(0)
        for bit in range(BITS):
            plane = _read(context, builder, packed, source, builder.add(at, at.type(bit * PLANE_BYTES)), PLANE_BYTES)
            folded = builder.select(builder.bitcast(plane, _FLAGS), builder.add(folded, _every(1 << bit)), folded)
        masks = builder.insert_element(_every(0), mask, ir.IntType(32)(0))
        folded = builder.and_(folded, builder.shuffle_vector(masks, masks, ir.VectorType(ir.IntType(32), BLOCK)(None)))
        step = builder.xor(builder.lshr(folded, _every(1)), builder.sub(_every(0), builder.and_(folded, _every(1))))
        other = _read(context, builder, base, others, like, BLOCK)
        _write(context, builder, stack, output, x, builder.add(other, step))

    return types.none(packed, types.intp, types.uint8, base, types.intp, stack, types.intp), generate


_pack_block = intrinsic(_type_pack)
"""Writes all the bit planes, and returns how many of them count."""
_unpack_block = intrinsic(_type_unpack)
