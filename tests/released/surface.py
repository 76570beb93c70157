"""Describes what programs can use of the package: its public names, arguments and flags.

`python tests/released/surface.py` prints the description of the abcbf on the import path.
"""

import ast
import importlib
import inspect
import json
from pathlib import Path

import abcbf_cli


def arguments(function):
    """Return each argument as `name`; after `*` if keyword-only, and before `=` if optional."""
    if hasattr(function, "model_fields"):
        function.model_rebuild()  # pydantic gives a model its signature on first use
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return " ".join(
        marks.get(each.kind.name, "") + each.name + "=" * (each.default is not each.empty)
        for each in parameters
    )


def look_up(module, name):
    """Return what a dotted name stands for, a Numba kernel as its Python function."""
    found = importlib.import_module(module)
    for part in name.split("."):
        fields = {*getattr(found, "__dataclass_fields__", ()), *getattr(found, "model_fields", ())}
        found = None if part in fields else getattr(found, part)
    return getattr(found, "py_func", found)


def names():
    """Return, by module, each public name with its arguments if it takes any."""
    root, described = Path(abcbf_cli.__file__).parent, {}
    for path in sorted(root.rglob("*.py")):
        if path.stem != "__main__" and "examples" not in path.relative_to(root).parts:
            parts = path.relative_to(root.parent).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            defined = _defined(ast.parse(path.read_text(encoding="utf-8")).body)
            described[module] = {
                name: arguments(look_up(module, name)) if called else None
                for name, called in defined
            }
    return described


def flags():
    """Return, by command, each flag and argument with its choices."""
    from abcbf_cli.cli.main import COMMANDS, cli

    return {
        name: {
            flag: list(getattr(parameter.type, "choices", ()))
            for parameter in cli.get_command(None, name).params
            for flag in parameter.opts + parameter.secondary_opts
        }
        for name in COMMANDS
    }


def _defined(statements, prefix=""):
    for statement in statements:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            if not statement.name.startswith("_"):
                decorators = " ".join(map(ast.unparse, statement.decorator_list))
                yield prefix + statement.name, "click" not in decorators
                if isinstance(statement, ast.ClassDef):
                    yield from _defined(statement.body, f"{prefix}{statement.name}.")
        elif isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            for target in getattr(statement, "targets", None) or [statement.target]:
                for node in ast.walk(target):
                    if isinstance(node, ast.Name) and not node.id.startswith("_"):
                        yield prefix + node.id, False


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags()}, indent=0))
