"""A taped log density, in the form in which nutpie takes a compiled PyMC model.

nutpie calls two C functions: one for the log density and its gradient, and one to store a draw.
To each it hands the address of `user_data`. Here both are compiled once, for all models, and
`user_data` is a header that says where a model's tape lies in memory.

This fills in nutpie's `CompiledPyMCModel` directly, which is why nutpie is held to one minor version.
"""

import ctypes
import dataclasses
from typing import Any, TypeAlias

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from nutpie.compile_pymc import CompiledPyMCModel

from salmonbook.models.shortcuts import tape
from salmonbook.models.shortcuts.tape import Tape
from salmonbook.models.shortcuts.tracing import Unsupported

#: The name of the sampler's only variable, which holds all the free variables end to end.
POINT = "point"

# The entries of the header.
_STEPS_ADDRESS = 0
_STRIP_COUNT = 1
_MEMORY_ADDRESS = 2
_MEMORY_SIZE = 3
_OUTPUT = 4
_DRAWS_MADE = 5
_HEADER_SIZE = 6

# What the C functions return. nutpie reads a positive code as a divergence.
_SUCCESS = 0
_DIVERGENCE = 4


def of(log_density: Tape, centre: np.ndarray) -> CompiledPyMCModel:
    """What `nutpie.sample` takes. Each chain starts within 1 of `centre`, in each free variable.

    Raises:
        Unsupported: If the installed nutpie asks for more than is filled in here.
    """
    size = len(centre)

    def starting_point(seed: int) -> np.ndarray:
        return centre + np.random.default_rng(seed).uniform(-1, 1, size)

    offered = {
        "compiled_logp_func": _log_density,
        "compiled_expand_func": _store_draw,
        "initial_point_func": starting_point,
        "user_data": _header(log_density),
        "logp_func": log_density,  # keeps alive the arrays that the header points to
        "expand_func": None,
        "n_expanded": size,
        "_n_dim": size,
        "shape_info": ([POINT], [slice(0, size)], [centre.shape]),
        "_shapes": {POINT: centre.shape},
        "dims": {},
        "_coords": {},
        "shared_data": {},
        "shared_var_keys": {},
        "reparameterized_names": [],
    }
    # The fields differ among nutpie's releases.
    fields = {field.name for field in dataclasses.fields(CompiledPyMCModel)}
    arguments = {name: value for name, value in offered.items() if name in fields}
    try:
        return CompiledPyMCModel(**arguments)
    except TypeError as error:
        raise Unsupported(f"this release of nutpie does not take a tape ({error})") from error


def draws_made(sampler: CompiledPyMCModel) -> int:
    """The draws that a taped sampler has made so far; or 0, for a compiled one.

    nutpie has no count of its own that we could show.
    """
    if sampler.compiled_expand_func is not _store_draw:
        return 0
    return int(sampler.user_data[_DRAWS_MADE])


def _header(log_density: Tape) -> np.ndarray:
    header = np.zeros(_HEADER_SIZE, dtype=np.int64)
    header[_STEPS_ADDRESS] = log_density.steps.ctypes.data
    header[_STRIP_COUNT] = len(log_density.steps)
    header[_MEMORY_ADDRESS] = log_density.memory.ctypes.data
    header[_MEMORY_SIZE] = len(log_density.memory)
    header[_OUTPUT] = log_density.outputs[0]
    return header


def _pointer_from_integer(typing_context: Any, address: types.Integer) -> tuple:
    """The signature and the machine code of a cast that Numba lacks."""

    def generate(context: Any, builder: Any, signature: Any, arguments: list) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return types.voidptr(address), generate


_pointer: Any = intrinsic(_pointer_from_integer)
# A C pointer to doubles, as Numba and as a type checker know it.
_DOUBLES = types.CPointer(types.double)
_Doubles: TypeAlias = "ctypes._Pointer[ctypes.c_double]"


@numba.cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def _log_density(
    size: int,
    point: _Doubles,
    gradient_out: _Doubles,
    value_out: _Doubles,
    user_data: ctypes.c_void_p,
) -> int:
    """Write out the log density at `point`, and its gradient."""
    header = numba.carray(user_data, _HEADER_SIZE, np.int64)
    steps_shape = (header[_STRIP_COUNT], tape.COLUMNS)
    steps = numba.carray(_pointer(header[_STEPS_ADDRESS]), steps_shape, np.uint32)
    memory = numba.carray(_pointer(header[_MEMORY_ADDRESS]), header[_MEMORY_SIZE], np.float64)

    gradient = numba.carray(gradient_out, size)
    value = tape.gradient(steps, memory, header[_OUTPUT], numba.carray(point, size), gradient)
    numba.carray(value_out, 1)[0] = value

    total = value  # finite only if all its terms are
    for slope in gradient:
        total += slope
    return _SUCCESS if np.isfinite(total) else _DIVERGENCE


@numba.cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def _store_draw(
    size: int,
    draw_size: int,
    point: _Doubles,
    draw_out: _Doubles,
    user_data: ctypes.c_void_p,
) -> int:
    """Write out the point as it is, and count it. The model's quantities are worked out afterwards."""
    source = numba.carray(point, size)
    draw = numba.carray(draw_out, draw_size)
    for variable in range(size):
        draw[variable] = source[variable]
    header = numba.carray(user_data, _HEADER_SIZE, np.int64)
    header[_DRAWS_MADE] += 1
    return _SUCCESS
