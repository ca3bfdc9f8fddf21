"""A function as a list of scalar steps, and the precompiled loops that run and differentiate it.

Compiling a model takes about 25 s, and the book has some 30 of them. Their graphs are small, so
`tracing` turns one into a tape in milliseconds, and the tape runs about as fast as compiled code.

The gradient is by reverse-mode automatic differentiation (Baydin et al. 2018, Journal of Machine
Learning Research 18(153)). Each step reads the values a and b from memory, and writes r = f(a, b).

1. Forward, from the first step: work out r, and keep the partial derivatives dr/da and dr/db.
2. Backward, from the last step: let adjoint[x] be d output / dx, which is 1 for the output itself
   and starts at 0 for all else. By the chain rule, each step adds

       adjoint[a] += adjoint[r] dr/da,    adjoint[b] += adjoint[r] dr/db.

The adjoints of the free variables are then the gradient, however many they are.

A model does the same thing to each brood, so like steps are stored and run together, as a strip. The
operation is then looked up once for all of them, which is what makes the loops quick.

Numba keeps a copy of these loops in its cache of `taped_sampler`, and renews it only when that file
changes. So change that file with this one.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numba
import numpy as np


class Operation(IntEnum):
    """What a step does. `_forward` tells the groups apart by their order."""

    # Arithmetic
    ADD = 0
    SUBTRACT = 1
    MULTIPLY = 2
    DIVIDE = 3
    SQUARE = 4
    NEGATE = 5
    POWER = 6
    # Functions of a alone
    EXP = 7
    EXPM1 = 8
    LOG = 9
    LOG1P = 10
    SQRT = 11
    SIGMOID = 12
    SOFTPLUS = 13
    ABS = 14
    LOG_GAMMA = 15
    # Tests, which give 1 or 0
    LESS = 16
    LESS_OR_EQUAL = 17
    EQUAL = 18
    AND = 19
    OR = 20
    # a if the condition holds, and otherwise b
    SWITCH = 21


# The columns of `Tape.steps`. A row is a strip of LENGTH steps, of which none needs another's result.
# Step i of a strip reads the places A + i A_STRIDE and B + i B_STRIDE, and writes RESULT + i.
OPERATION = 0
LENGTH = 1
RESULT = 2
A = 3
B = 4
CONDITION = 5
A_STRIDE = 6
B_STRIDE = 7
CONDITION_STRIDE = 8
# 1 if the operand depends on the free variables, and so needs an adjoint.
A_VARIES = 9
B_VARIES = 10
COLUMNS = 11


@dataclass(frozen=True)
class Tape:
    """A function of the free variables.

    Attributes:
        steps: One row for each strip of steps, in the order in which they run.
        memory: The free variables first, and then constants and room for the steps' results.
        outputs: The places in memory of the function's values.
    """

    steps: np.ndarray
    memory: np.ndarray
    outputs: np.ndarray


# With NumPy's error model, a division by zero gives infinity, which the sampler can back away from.
_kernel = numba.njit(cache=True, error_model="numpy", nogil=True)
# A pass makes no array, so it can do without Numba's counting of references, which is slow.
_UNCOUNTED: dict = {"error_model": "numpy", "_nrt": False}
_pass = numba.njit(cache=True, **_UNCOUNTED)
_inlined = numba.njit(forceinline=True, **_UNCOUNTED)


@_kernel
def _digamma(x: float) -> float:
    """psi(x), the derivative of log Gamma(x), for x > 0.

    Ten steps of psi(x) = psi(x + 1) - 1 / x reach an x at which the asymptotic series is accurate:
    psi(x) = log x - 1 / (2 x) - 1 / (12 x^2) + 1 / (120 x^4) - 1 / (252 x^6) + 1 / (240 x^8).
    """
    total = 0.0
    for _ in range(10):
        total -= 1 / x
        x += 1
    r = 1 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    return total + math.log(x) - 0.5 / x - series


@_inlined
def _arithmetic(operation: int, a: float, b: float) -> tuple[float, float, float]:
    """r, dr/da and dr/db."""
    if operation == Operation.ADD:
        return a + b, 1.0, 1.0
    if operation == Operation.SUBTRACT:
        return a - b, 1.0, -1.0
    if operation == Operation.MULTIPLY:
        return a * b, b, a
    if operation == Operation.DIVIDE:
        return a / b, 1 / b, -a / b / b
    if operation == Operation.SQUARE:
        return a * a, 2 * a, 0.0
    if operation == Operation.NEGATE:
        return -a, -1.0, 0.0
    power = a**b
    by_exponent = power * math.log(a) if a > 0 else 0.0
    return power, b * a ** (b - 1), by_exponent


@_inlined
def _function(operation: int, a: float) -> tuple[float, float]:
    """r and dr/da."""
    if operation == Operation.EXP:
        result = math.exp(a)
        return result, result
    if operation == Operation.EXPM1:
        result = math.expm1(a)
        return result, result + 1
    if operation == Operation.LOG:
        return math.log(a), 1 / a
    if operation == Operation.LOG1P:
        return math.log1p(a), 1 / (1 + a)
    if operation == Operation.SQRT:
        result = math.sqrt(a)
        return result, 0.5 / result
    if operation == Operation.SIGMOID:
        result = 1 / (1 + math.exp(-a))
        return result, result * (1 - result)
    if operation == Operation.SOFTPLUS:
        small = math.exp(-abs(a))  # log(1 + exp(a)), in a form that cannot overflow
        sigmoid = (1 if a > 0 else small) / (1 + small)
        return max(a, 0.0) + math.log1p(small), sigmoid
    if operation == Operation.ABS:
        return abs(a), math.copysign(1, a)
    return math.lgamma(a), _digamma(a)


@_inlined
def _holds(operation: int, a: float, b: float) -> bool:
    """Whether a test holds. Any number but 0 counts as true."""
    if operation == Operation.LESS:
        return a < b
    if operation == Operation.LESS_OR_EQUAL:
        return a <= b
    if operation == Operation.EQUAL:
        return a == b
    if operation == Operation.AND:
        return a != 0 and b != 0
    return a != 0 or b != 0


@_inlined
def _step(operation: int, a: float, b: float, condition: float) -> tuple[float, float, float]:
    """r, dr/da and dr/db, for any operation."""
    if operation <= Operation.POWER:
        return _arithmetic(operation, a, b)
    if operation <= Operation.LOG_GAMMA:
        result, by_a = _function(operation, a)
        return result, by_a, 0.0
    if operation <= Operation.OR:
        return (1.0 if _holds(operation, a, b) else 0.0), 0.0, 0.0
    if condition:
        return a, 1.0, 0.0
    return b, 0.0, 1.0


@_inlined
def _run_strip(
    operation: int, strip: np.ndarray, memory: np.ndarray, by_a: np.ndarray, by_b: np.ndarray
) -> None:
    """Run one strip's steps. Each r, dr/da and dr/db goes to the same place in its own array."""
    first_result = strip[RESULT]
    first_a, a_stride = strip[A], strip[A_STRIDE]
    first_b, b_stride = strip[B], strip[B_STRIDE]
    first_condition, condition_stride = strip[CONDITION], strip[CONDITION_STRIDE]
    for i in range(strip[LENGTH]):
        a = memory[_place(first_a, a_stride, i)]
        b = memory[_place(first_b, b_stride, i)]
        condition = memory[_place(first_condition, condition_stride, i)]
        place = _place(first_result, 1, i)
        memory[place], by_a[place], by_b[place] = _step(operation, a, b, condition)


@_inlined
def _place(first: int, stride: int, i: int) -> np.uint64:
    """Unsigned, so that Numba need not allow for an index that counts from the end."""
    return np.uint64(first) + np.uint64(stride) * np.uint64(i)


@_pass
def _forward(steps: np.ndarray, memory: np.ndarray, by_a: np.ndarray, by_b: np.ndarray) -> None:
    """Run all the strips."""
    for row in range(len(steps)):
        strip = steps[row]
        operation = strip[OPERATION]
        if strip[LENGTH] == 1:  # as are most of a prior's steps, which a loop would only slow
            step = _step(operation, memory[strip[A]], memory[strip[B]], memory[strip[CONDITION]])
            place = strip[RESULT]
            memory[place], by_a[place], by_b[place] = step
        # Named outright, each of the commonest operations is compiled into a loop of its own.
        elif operation == Operation.ADD:
            _run_strip(Operation.ADD, strip, memory, by_a, by_b)
        elif operation == Operation.SUBTRACT:
            _run_strip(Operation.SUBTRACT, strip, memory, by_a, by_b)
        elif operation == Operation.MULTIPLY:
            _run_strip(Operation.MULTIPLY, strip, memory, by_a, by_b)
        elif operation == Operation.DIVIDE:
            _run_strip(Operation.DIVIDE, strip, memory, by_a, by_b)
        elif operation == Operation.SQUARE:
            _run_strip(Operation.SQUARE, strip, memory, by_a, by_b)
        else:
            _run_strip(operation, strip, memory, by_a, by_b)


@_inlined
def _share(adjoints: np.ndarray, partials: np.ndarray, place: np.uint64) -> float:
    """adjoint[r] times a partial derivative. A branch that was not taken may hold NaN, and adds 0."""
    share = adjoints[place] * partials[place]
    return share if adjoints[place] != 0 else 0.0


@_inlined
def _pass_back(
    strip: np.ndarray, first: int, stride: int, partials: np.ndarray, adjoints: np.ndarray
) -> None:
    """Add a strip's shares to the adjoints of one operand, which starts at the place `first`."""
    first_result = strip[RESULT]
    if strip[LENGTH] == 1:
        adjoints[first] += _share(adjoints, partials, first_result)
    elif stride == 0:  # every step read the same place
        total = adjoints[first]
        for i in range(strip[LENGTH] - 1, -1, -1):
            total += _share(adjoints, partials, _place(first_result, 1, i))
        adjoints[first] = total
    else:
        for i in range(strip[LENGTH]):
            share = _share(adjoints, partials, _place(first_result, 1, i))
            adjoints[_place(first, stride, i)] += share


@_pass
def _backward(steps: np.ndarray, by_a: np.ndarray, by_b: np.ndarray, adjoints: np.ndarray) -> None:
    """Pass the adjoints back through all the strips."""
    for row in range(len(steps) - 1, -1, -1):
        strip = steps[row]
        if strip[A_VARIES]:
            _pass_back(strip, strip[A], strip[A_STRIDE], by_a, adjoints)
        if strip[B_VARIES]:
            _pass_back(strip, strip[B], strip[B_STRIDE], by_b, adjoints)


@_kernel
def evaluate(
    steps: np.ndarray, memory: np.ndarray, outputs: np.ndarray, points: np.ndarray
) -> np.ndarray:
    """A tape's outputs, by point and output. Each row of `points` holds all the free variables."""
    memory = memory.copy()
    by_a = np.empty_like(memory)
    by_b = np.empty_like(memory)
    results = np.empty((len(points), len(outputs)))
    for row in range(len(points)):
        for variable in range(points.shape[1]):
            memory[variable] = points[row, variable]
        _forward(steps, memory, by_a, by_b)
        for column in range(len(outputs)):
            results[row, column] = memory[outputs[column]]
    return results


@_kernel
def gradient(
    steps: np.ndarray, memory: np.ndarray, output: int, point: np.ndarray, out: np.ndarray
) -> float:
    """The value at the place `output`, when the free variables are `point`.

    Its gradient with respect to those variables goes into `out`.
    """
    memory = memory.copy()  # chains run side by side on one tape
    for variable in range(len(point)):
        memory[variable] = point[variable]
    by_a = np.empty_like(memory)
    by_b = np.empty_like(memory)
    _forward(steps, memory, by_a, by_b)

    adjoints = np.zeros(len(memory))
    adjoints[output] = 1
    _backward(steps, by_a, by_b, adjoints)
    for variable in range(len(point)):
        out[variable] = adjoints[variable]
    return memory[output]
