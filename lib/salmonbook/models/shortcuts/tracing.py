"""From a PyTensor graph to a `Tape`.

Tracing runs the graph once. Whatever depends on the data alone is worked out then and there.
Whatever depends on the free variables has no value yet, so it is carried as an array of places in
the tape's memory, and each operation on it becomes one step for each element.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Apply, Constant, Variable

from salmonbook.models.shortcuts import tape
from salmonbook.models.shortcuts.tape import Operation, Tape

# PyTensor's elementwise operations, by the names of their classes.
_OPERATIONS = {
    "Add": Operation.ADD,
    "Sub": Operation.SUBTRACT,
    "Mul": Operation.MULTIPLY,
    "TrueDiv": Operation.DIVIDE,
    "Sqr": Operation.SQUARE,
    "Neg": Operation.NEGATE,
    "Pow": Operation.POWER,
    "Exp": Operation.EXP,
    "Expm1": Operation.EXPM1,
    "Log": Operation.LOG,
    "Log1p": Operation.LOG1P,
    "Sqrt": Operation.SQRT,
    "Sigmoid": Operation.SIGMOID,
    "Softplus": Operation.SOFTPLUS,
    "Abs": Operation.ABS,
    "GammaLn": Operation.LOG_GAMMA,
    "LT": Operation.LESS,
    "LE": Operation.LESS_OR_EQUAL,
    "EQ": Operation.EQUAL,
    "AND": Operation.AND,
    "OR": Operation.OR,
}
# a > b is b < a.
_MIRRORED = {"GT": Operation.LESS, "GE": Operation.LESS_OR_EQUAL}
# These move elements about, and change none.
_REARRANGING = {
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
    "Alloc",
    "DimShuffle",
    "Join",
    "MakeVector",
    "Reshape",
    "SpecifyShape",
    "Subtensor",
}
# These hand on their first input. Checks on parameters are skipped: the transforms keep them in range.
_PASSING = {"Assert", "CheckAndRaise", "CheckParameterValue", "ViewOp"}


class Unsupported(Exception):
    """The model cannot be put on a tape, and must be compiled. The message says why."""


@dataclass(frozen=True)
class _Pending:
    """An array that depends on the free variables. `places` says where each element will be in memory."""

    places: np.ndarray


_Value = np.ndarray | _Pending


def trace(
    outputs: Sequence[Variable], free: Mapping[Variable, int], data: Mapping[Variable, np.ndarray]
) -> Tape:
    """The tape that computes `outputs`, end to end, from the `free` variables and the `data`.

    `free` gives the length of each of those vectors. A point on the tape holds them in that order.

    Raises:
        Unsupported: If the graph holds anything that a tape cannot do.
    """
    recorder = _Recorder(free_count=sum(free.values()))
    known: dict[Variable, _Value] = dict(data)
    first = 0
    for variable, length in free.items():
        known[variable] = _Pending(np.arange(first, first + length))
        first += length

    output_places = []
    for output in outputs:
        try:
            value = _value_of(output, known, recorder)
        except RecursionError as error:
            raise Unsupported("the graph is too deep to trace") from error
        output_places.append(recorder.places_of(value).ravel())
    return recorder.finish(np.concatenate(output_places))


@dataclass(frozen=True)
class _Block:
    """The steps of one operation on arrays.

    Attributes:
        results: The place that each step writes.
        operands: By step, the places of a, b and the condition.
        a_varies: Whether a depends on the free variables. `b_varies` is the same for b.
    """

    operation: Operation
    results: np.ndarray
    operands: np.ndarray
    a_varies: bool
    b_varies: bool

    def strips(self) -> list[np.ndarray]:
        """The steps as rows of `Tape.steps`. A strip lasts while its operands advance evenly."""
        advances = np.diff(self.operands, axis=0).tolist()
        strips = []
        first = 0
        while first < len(self.results):
            last = first
            strides = [0, 0, 0]
            if first < len(advances) and min(advances[first]) >= 0:
                strides = advances[first]
            while last < len(advances) and advances[last] == strides:
                last += 1
            strip = np.zeros(tape.COLUMNS, dtype=np.uint32)
            strip[tape.OPERATION] = self.operation
            strip[tape.LENGTH] = last - first + 1
            strip[tape.RESULT] = self.results[first]
            strip[tape.A : tape.CONDITION + 1] = self.operands[first]
            strip[tape.A_STRIDE : tape.CONDITION_STRIDE + 1] = strides
            strip[tape.A_VARIES] = self.a_varies
            strip[tape.B_VARIES] = self.b_varies
            strips.append(strip)
            first = last + 1
        return strips


class _Recorder:
    """A tape in the making. Its memory starts with the free variables, and then a constant 0."""

    def __init__(self, free_count: int) -> None:
        self.place_of_zero = free_count
        self.memory = [np.zeros(free_count + 1)]
        self.memory_size = free_count + 1
        self.blocks: list[_Block] = []

    def places_of(self, value: _Value) -> np.ndarray:
        """Where each element is in memory. A known value is stored there first."""
        if isinstance(value, _Pending):
            return value.places
        numbers = np.asarray(value, dtype=float)
        first = self.memory_size
        self.memory.append(numbers.ravel())
        self.memory_size += numbers.size
        return np.arange(first, self.memory_size).reshape(numbers.shape)

    def broadcast(self, values: Sequence[_Value]) -> list[np.ndarray]:
        """The places of each value, all in one shape."""
        places = [self.places_of(value) for value in values]
        return list(np.broadcast_arrays(*places))

    def record(self, operation: Operation, *operands: _Value) -> _Pending:
        """Add a step for each element. The operands are a, b and the condition, as far as needed."""
        operand_places = self.broadcast(operands)
        shape = operand_places[0].shape
        result = self.places_of(np.zeros(shape))
        while len(operand_places) < 3:
            operand_places.append(operand_places[0])  # a column that the operation ignores
        varies = [isinstance(operand, _Pending) for operand in operands]
        block = _Block(
            operation,
            results=result.ravel(),
            operands=np.stack([places.ravel() for places in operand_places], axis=1),
            a_varies=varies[0],
            b_varies=len(varies) > 1 and varies[1],
        )
        self.blocks.append(block)

        # Some results need no step, and `finish` drops theirs. So masked broods cost nothing.
        a, b, _ = operand_places
        if operation is Operation.ADD:
            result = np.where(self._equals(operands[0], 0), b, result)
        if operation in (Operation.ADD, Operation.SUBTRACT):
            result = np.where(self._equals(operands[1], 0), a, result)
        if operation is Operation.MULTIPLY:
            result = np.where(self._equals(operands[0], 1), b, result)
            result = np.where(self._equals(operands[1], 1), a, result)
            for operand in operands:
                if not isinstance(operand, _Pending):
                    result = np.where(self._equals(operand, 0), self.place_of_zero, result)
        return _Pending(result)

    def _equals(self, value: _Value, number: int) -> np.ndarray:
        """Whether each element is known to be this number, whatever the free variables are."""
        if isinstance(value, _Pending):
            return (value.places == self.place_of_zero) & (number == 0)
        return np.asarray(value) == number

    def finish(self, outputs: np.ndarray) -> Tape:
        """The tape, with only the steps and the memory that the places `outputs` depend on."""
        needed = np.zeros(self.memory_size, dtype=bool)
        needed[outputs] = True
        for block in reversed(self.blocks):
            needed[block.operands[needed[block.results]]] = True
        needed[: self.place_of_zero + 1] = True  # the free variables keep their places

        new_place = np.cumsum(needed) - 1
        strips = []
        for block in self.blocks:
            is_kept = needed[block.results]
            results = new_place[block.results[is_kept]]
            operands = new_place[block.operands[is_kept]]
            strips += replace(block, results=results, operands=operands).strips()
        return Tape(
            steps=np.array(strips, dtype=np.uint32).reshape(-1, tape.COLUMNS),
            memory=np.concatenate(self.memory)[needed],
            outputs=new_place[outputs],
        )


def _value_of(variable: Variable, known: dict[Variable, _Value], recorder: _Recorder) -> _Value:
    """Trace a variable, and all that it depends on. Each result is added to `known`."""
    if variable in known:
        return known[variable]
    if isinstance(variable, Constant):
        return variable.data
    node = variable.owner
    if node is None:
        raise Unsupported(f"{variable} is neither a free variable nor part of the data")
    if type(node.op).__name__ in _PASSING:
        known[variable] = _value_of(node.inputs[0], known, recorder)
    else:
        inputs = [_value_of(given, known, recorder) for given in node.inputs]
        results = _apply(node, inputs, recorder)
        known.update(zip(node.outputs, results, strict=True))
    return known[variable]


def _apply(node: Apply, inputs: list[_Value], recorder: _Recorder) -> Sequence[_Value]:
    """The outputs of one operation on arrays."""
    if isinstance(node.op, OpFromGraph):  # a graph within the graph
        inner = dict(zip(node.op.inner_inputs, inputs, strict=True))
        return [_value_of(output, inner, recorder) for output in node.op.inner_outputs]
    if not any(isinstance(value, _Pending) for value in inputs):
        return _perform(node, inputs)

    name = type(node.op).__name__
    if name in ("Shape", "Shape_i"):
        return _perform(node, [recorder.places_of(inputs[0])])
    if name in _REARRANGING:
        return [_rearranged(node, inputs, recorder)]
    if name == "Sum":
        return [_summed(recorder.places_of(inputs[0]), node.op.axis, recorder)]
    if name == "Elemwise":
        return [_elementwise(node, inputs, recorder)]
    raise Unsupported(f"the tape has no step for {name}")


def _perform(node: Apply, inputs: Sequence[_Value]) -> list[np.ndarray]:
    """Have PyTensor work out an operation whose inputs are all known."""
    # PyTensor puts each output into a list of one.
    storage: list[list] = [[None] for _ in node.outputs]
    try:
        with np.errstate(all="ignore"):
            node.op.perform(node, inputs, storage)
    except Exception as error:  # An operation may raise anything, and its compiled form may work.
        raise Unsupported(f"PyTensor could not run {node.op} uncompiled ({error!r})") from error
    return [output for (output,) in storage]


def _rearranged(node: Apply, inputs: list[_Value], recorder: _Recorder) -> _Pending:
    """Indexing, reshaping or joining takes no steps: it is done to the places, as if they were values."""
    arguments: list[_Value] = []
    for variable, value in zip(node.inputs, inputs, strict=True):
        holds_values = getattr(variable, "dtype", "").startswith("float")
        if holds_values:
            arguments.append(recorder.places_of(value).astype(float))
        elif isinstance(value, _Pending):
            raise Unsupported(f"an index or a mask of {node.op} depends on the parameters")
        else:
            arguments.append(value)  # an index, an axis or a shape
    (places,) = _perform(node, arguments)
    return _Pending(np.asarray(places).astype(int))


def _summed(places: np.ndarray, axes: Sequence[int] | None, recorder: _Recorder) -> _Pending:
    """The sum over `axes`, or over all. One half of the terms is added to the other, until one is left."""
    if places.size == 0:
        raise Unsupported("the tape has no step for an empty sum")
    if axes is None:
        axes = range(places.ndim)
    terms = np.moveaxis(places, axes, range(len(axes)))
    terms = terms.reshape(-1, *terms.shape[len(axes) :])
    while len(terms) > 1:
        half = len(terms) // 2
        first_half = _Pending(terms[:half])
        second_half = _Pending(terms[half : 2 * half])
        left_over = terms[2 * half :]
        sums = recorder.record(Operation.ADD, first_half, second_half)
        terms = np.concatenate([sums.places, left_over])
    return _Pending(terms[0])


def _elementwise(node: Apply, inputs: list[_Value], recorder: _Recorder) -> _Pending:
    """Record an operation that acts on each element by itself."""
    name = type(node.op.scalar_op).__name__
    to_double = name == "Cast" and node.outputs[0].type.dtype == "float64"
    if to_double or name in ("Identity", "Second"):  # these only copy their last input
        return _Pending(recorder.broadcast(inputs)[-1])
    if name in _MIRRORED:
        a, b = inputs
        return recorder.record(_MIRRORED[name], b, a)
    if name == "Switch":
        condition, if_true, if_false = inputs
        return recorder.record(Operation.SWITCH, if_true, if_false, condition)
    if name == "Pow" and _is_two(inputs[1]):
        return recorder.record(Operation.SQUARE, inputs[0])
    if name not in _OPERATIONS:
        raise Unsupported(f"the tape has no step for {name}")

    # A sum or a product may have any number of terms, and a step takes two.
    result = recorder.record(_OPERATIONS[name], *inputs[:2])
    for term in inputs[2:]:
        result = recorder.record(_OPERATIONS[name], result, term)
    return result


def _is_two(exponent: _Value) -> bool:
    return not isinstance(exponent, _Pending) and np.array_equal(np.ravel(exponent), [2])
