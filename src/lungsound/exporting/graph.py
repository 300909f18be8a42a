"""Writes the loops round the networks, which no trace holds: `op.Relu(x * 2)` adds two nodes."""

import itertools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np
from onnx import GraphProto, NodeProto, TensorProto, ValueInfoProto, helper, numpy_helper

OPSET, IR_VERSION = 17, 8  # what onnxruntime has read since 2022
FLOAT, INT, BOOL = TensorProto.FLOAT, TensorProto.INT64, TensorProto.BOOL
END = np.iinfo(np.int64).max
_NODES: ContextVar[list[NodeProto]] = ContextVar("nodes")
_NUMBERS = itertools.count()


def _operator(kind: str, is_reflected: bool = False) -> Callable[["Value", Any], "Value"]:
    return lambda *sides: getattr(op, kind)(*(sides[::-1] if is_reflected else sides))


@dataclass(frozen=True, eq=False)
class Value:
    """Both sides of a sign must be floats or both integers, whose division rounds to zero."""

    name: str

    __add__, __sub__, __mul__ = _operator("Add"), _operator("Sub"), _operator("Mul")
    __truediv__, __mod__, __rsub__ = _operator("Div"), _operator("Mod"), _operator("Sub", True)
    __array_ufunc__ = None  # so that an array on the left leaves the work to this class

    def size(self, axis: int) -> "Value":
        return op.Gather(op.Shape(self), axis)

    def cut(self, axis: int, start: Any, stop: Any = END) -> "Value":
        return op.Slice(self, listed(start), listed(stop), [axis])

    def mean(self, *axes: int, keep: bool = False) -> "Value":
        return op.ReduceMean(self, axes=axes, keepdims=keep)

    def sum(self, axis: int, keep: bool = False) -> "Value":
        return op.ReduceSum(self, [axis], keepdims=keep)

    def float(self) -> "Value":
        return op.Cast(self, to=FLOAT)


class _Operators:
    def __getattr__(self, kind: str) -> Callable[..., Value]:
        def add(*inputs: Any, **attributes: Any) -> Value:
            names = ["" if value is None else value_of(value).name for value in inputs]
            _NODES.get().append(helper.make_node(kind, names, [name := _new_name()], **attributes))
            return Value(name)

        return add


op = _Operators()


def value_of(content: Any) -> Value:
    """Numbers and arrays become constants, as float32 or int64."""
    if isinstance(content, Value):
        return content
    array = np.asarray(content)
    kind = {"f": np.float32, "b": np.bool_}.get(array.dtype.kind, np.int64)
    return op.Constant(value=numpy_helper.from_array(array.astype(kind)))


def listed(*integers: Any) -> Value:
    return op.Concat(*(op.Reshape(integer, [1]) for integer in integers), axis=0)


def rounded_up(count: Value, unit: int) -> Value:
    """How many units hold it."""
    return (count + (unit - 1)) / unit


def looped(count: Value, body: Callable[[Value], Value]) -> Value:
    """The floats that `body` gives for 0 to `count` - 1, along a new first axis."""
    turn, goes_on = _new_name(), _new_name()
    inner = graph_of(
        lambda: [op.Identity(Value(goes_on)), body(Value(turn))],
        [declared(turn, INT, []), declared(goes_on, BOOL, [])],
        [declared(_new_name(), BOOL, []), declared(_new_name(), FLOAT, None)],
    )
    return op.Loop(count, True, body=inner)


def graph_of(
    build: Callable[[], list[Value]], inputs: list[ValueInfoProto], outputs: list[ValueInfoProto]
) -> GraphProto:
    token = _NODES.set(nodes := list[NodeProto]())
    try:
        for value, output in zip(build(), outputs, strict=True):
            nodes.append(helper.make_node("Identity", [value.name], [output.name]))
    finally:
        _NODES.reset(token)
    return helper.make_graph(nodes, _new_name(), inputs, outputs)


declared = helper.make_tensor_value_info


def _new_name() -> str:
    return f"v{next(_NUMBERS)}"
