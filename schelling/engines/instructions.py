"""What the compiled loops are made of, and the few steps that Numba's Python cannot say.

The functions marked `instruction` are written in LLVM's portable form, as Numba documents. The
page on performance gives what each of them saves.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, njit, types
from numba.extending import intrinsic

Array = np.ndarray
Word = Any  # an unsigned 64-bit integer, inside compiled code
word: Any = np.uint64
ZERO, ONE, TWO, THREE, FOUR = (word(n) for n in range(5))
INDEX, TWO_FLOATS = ir.IntType(64), ir.VectorType(ir.DoubleType(), 2)

inlined = njit(inline="always", error_model="numpy")
called = njit(error_model="numpy")
merged = njit(forceinline=True, error_model="numpy")  # inlined by LLVM, which compiles sooner
instruction: Any = intrinsic  # callers leave out the first argument


@instruction
def multiply(context: Any, a: Word, b: Word) -> Any:
    """The high and low words of a × b. For a random a, they are an index below b and new bits."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide, narrow = ir.IntType(128), ir.IntType(64)
        product = builder.mul(*(builder.zext(arg, wide) for arg in args))
        words = [builder.trunc(w, narrow) for w in (builder.lshr(product, wide(64)), product)]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, 2)(types.uint64, types.uint64), build


@instruction
def lowest_bit(context: Any, bits: Word) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), build


def _address(builder: Any, array: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(array.data, [index]), kind.as_pointer())


def _unpacked(context: Any, builder: Any, signature: Any, args: Any) -> list:
    """An instruction's arguments, with each array ready for `_address`."""
    return [
        context.make_array(kind)(context, builder, arg) if isinstance(kind, types.Array) else arg
        for kind, arg in zip(signature.args, args, strict=True)
    ]


@instruction
def _pointer(context: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _unpacked(context, builder, signature, args)[0].data

    return types.CPointer(array.dtype)(array), build


@called
def borrowed(array: Array) -> Array:
    """A view of a contiguous array, for which Numba counts no references as it is passed around.

    The caller must keep the array itself alive.
    """
    return carray(_pointer(array), array.shape)


@instruction
def prefetch(context: Any, array: Any, index: Word) -> Any:
    """Start to fetch array[index] into the cache, without waiting for it."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, index = _unpacked(context, builder, signature, args)
        address, flag = _address(builder, array, index, ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # to read, to keep, data

    return types.void(array, types.uint64), build


@instruction
def four_gains(context: Any, home: Any, terms: Any, gains: Any, trial: Any, lane: Word) -> Any:
    """Put `gain` in `gains` for four lanes from this one, and give a bit for each above `low`.

    `trial` is (mover, vacancy, low, group). This rounds as `gain` does, in fewer instructions.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        home, terms, gains, trial, lane = _unpacked(context, builder, signature, args)
        mover, vacancy, low, group = (builder.extract_value(trial, n) for n in range(4))

        def pick(a: Any, b: Any, *order: int) -> Any:
            return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 4)(order))

        def load_two(cell: Any, term: int) -> Any:
            block = builder.zext(builder.load(builder.gep(home.data, [cell])), INDEX)
            index = builder.add(block, builder.add(group, INDEX(term)))
            return builder.load(_address(builder, terms, index, TWO_FLOATS), align=8)

        def by_lane(cell: Any, term: int) -> tuple[Any, Any]:
            first = builder.add(cell, lane)
            a, b, c, d = (load_two(builder.add(first, INDEX(n)), term) for n in range(4))
            even, odd = pick(a, c, 0, 1, 2, 3), pick(b, d, 0, 1, 2, 3)
            return pick(even, odd, 0, 4, 2, 6), pick(even, odd, 1, 5, 3, 7)

        (staying, alpha), (utility, externality) = by_lane(mover, 0), by_lane(vacancy, 2)
        g = builder.fsub(builder.fadd(utility, builder.fmul(alpha, externality)), staying)
        builder.store(g, _address(builder, gains, lane, g.type), align=8)
        low = builder.insert_element(TWO_FLOATS(None), low, INDEX(0))
        above = builder.fcmp_ordered(">", g, pick(low, low, 0, 0, 0, 0))
        return builder.zext(builder.bitcast(above, ir.IntType(4)), INDEX)

    return types.uint64(home, terms, gains, trial, types.uint64), build
