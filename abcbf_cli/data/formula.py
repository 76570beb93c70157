"""Arithmetic formulas. They are parsed and walked here, and never run as Python."""

import ast
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from abcbf_cli.arrays import Floats
from abcbf_cli.errors import InputError
from abcbf_cli.settings import suggest

MAX_LENGTH = 500

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "arccos": np.arccos,
    "arcsin": np.arcsin,
    "arctan": np.arctan,
    "cos": np.cos,
    "cosh": np.cosh,
    "exp": np.exp,
    "ln": np.log,
    "log": np.log,
    "sin": np.sin,
    "sinh": np.sinh,
    "sqrt": np.sqrt,
    "tan": np.tan,
    "tanh": np.tanh,
}
OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}


def calculate(formula: str, inputs: Mapping[str, Floats]) -> Floats:
    """Return the value of `formula`: NaN or infinite where it is not defined."""
    if len(formula) > MAX_LENGTH:
        raise InputError(f"the formula is past the limit of {MAX_LENGTH} characters")
    try:
        tree = ast.parse(formula.strip(), mode="eval")
    except (SyntaxError, ValueError):
        raise InputError(f"cannot read the formula '{formula}'") from None
    with np.errstate(all="ignore"):
        return np.asarray(_value(tree.body, {"pi": math.pi, **inputs}), dtype=float)


def _value(node: ast.expr, names: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return float(str(number))  # through text, a huge integer is infinite and no error
        case ast.Name(id=name):
            if name not in names:
                raise InputError(f"'{name}' is not an input; {suggest(name, names)}")
            return names[name]
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in OPERATORS:
            return OPERATORS[type(operator)](_value(left, names), _value(right, names))
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in OPERATORS:
            return OPERATORS[type(sign)](_value(operand, names))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(f"there is no function '{name}'; {suggest(name, FUNCTIONS)}")
            return FUNCTIONS[name](_value(argument, names))
    raise InputError(f"'{ast.unparse(node)}' is not arithmetic: use + - * / ** and functions")
