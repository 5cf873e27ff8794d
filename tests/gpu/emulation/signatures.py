"""Holds calls of the stand-in to what the installed CuPy accepts."""

import ast
import functools
import inspect
import re

import cupy as real_cupy

UFUNC_KEYWORDS = {"out", "dtype", "casting"}


def check_call(real, args, kwargs):
    """Raise the TypeError that `real` would, for an argument that it does not have."""
    if isinstance(real, real_cupy.ufunc):
        if unknown := set(kwargs) - UFUNC_KEYWORDS:
            raise TypeError(f"CuPy's {real.name} takes no {unknown}")
    elif signature := _signature(real):
        constructor = isinstance(real, type) and "self" in signature.parameters
        signature.bind(*[None] * constructor, *args, **kwargs)


@functools.cache
def _signature(real):
    """Cython keeps a signature only as the first line of the docstring. None where there is neither."""
    if inspect.isfunction(real):
        return inspect.signature(real)
    line = re.match(r"[\w.]+\((.*)\)( -> .*)?$", (real.__doc__ or "").partition("\n")[0])
    if not line:
        return _signature(real.__init__) if isinstance(real, type) else None
    # Drop the C types and the annotations, as in "bool copy=True" and "axis: int = 0".
    listed = re.sub(r"(^|, )(?:[\w.]+ )+(?=\w+(?:[=,]|$))", r"\1", re.sub(r": [^=,]+", "", line[1]))
    parsed = ast.parse(f"lambda {listed}: 0", mode="eval")
    defaults = parsed.body.args
    defaults.defaults = [ast.Constant(None) for _ in defaults.defaults]
    defaults.kw_defaults = [default and ast.Constant(None) for default in defaults.kw_defaults]
    return inspect.signature(eval(compile(ast.fix_missing_locations(parsed), "<signature>", "eval")))
