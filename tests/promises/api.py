"""The public names and signatures, as text.

    python -m tests.promises.api api2.txt

writes the list of a new release. It never replaces one: every ``api*.txt`` binds all later code.
"""

import ast
import importlib
import inspect
import sys
from pathlib import Path

RELEASES = sorted(Path(__file__).parent.glob("api*.txt"))
PACKAGES = (
    "",
    ".datasets",
    ".diagnostics",
    ".graphics",
    ".io",
    ".models",
    ".pricing",
    ".universe",
    ".valuation",
)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name not in ("self", "cls")]
    return str(inspect.Signature(bare))


def members(cls):
    """Yield what the class, or a base of it in this package, defines and does not refuse."""
    for base in cls.__mro__:
        if base.__module__.startswith("statsmodels_beta"):
            yield from inspect.get_annotations(base)
            for node in ast.walk(ast.parse(inspect.getsource(base))):
                stored = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if stored and ast.unparse(node.value) == "self":
                    yield node.attr
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        member = getattr(vars(owner)[name], "__func__", vars(owner)[name])
        refused = (getattr(member, "__doc__", None) or "").startswith("Not available")
        if owner.__module__.startswith("statsmodels_beta") and not refused:
            yield name + (signature(member) if inspect.isfunction(member) else "")


def describe():
    lines, seen = [], set()
    for package in PACKAGES:
        module = importlib.import_module(f"statsmodels_beta{package}")
        for name in module.__all__:
            value, path = getattr(module, name), f"smb{package}.{name}"
            is_model = inspect.isclass(value) and hasattr(value, "fit")
            new = value not in seen
            seen.add(value)
            lines.append(
                path + (signature(value) if new and (is_model or inspect.isfunction(value)) else "")
            )
            if new and inspect.isclass(value):
                lines += [
                    f"{path}.{m}" for m in sorted(set(members(value))) if not m.startswith("_")
                ]
    return lines


def parameters(line):
    """Return a line's parameters as {name: (position or kind, default's text or None)}."""
    text = line[line.index("(") :]
    arguments = ast.parse(f"def f{text}: pass").body[0].args
    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    places = [*range(len(positional)), *["keyword"] * len(arguments.kwonlyargs)]
    found = {
        argument.arg: (place, default and ast.unparse(default))
        for argument, place, default in zip(
            positional + arguments.kwonlyargs, places, defaults + arguments.kw_defaults, strict=True
        )
    }
    starred = {"*": arguments.vararg, "**": arguments.kwarg}
    return found | {stars: (stars, "any") for stars, given in starred.items() if given}


def _broken_parameters(released, current):
    for name, (place, default) in released.items():
        if name not in current:
            yield f"{name} is gone"
        elif place not in ("keyword", current[name][0]):
            yield f"{name} has moved"
        elif default not in (None, current[name][1]):
            yield f"{name} has another default"
    for name, (_, default) in current.items():
        if name not in released and default is None:
            yield f"{name} is new and required"


def breaks(released, current):
    """Yield whatever could stop a program written for the lines `released`."""
    now = {}
    for line in current:
        name = line.partition("(")[0]
        now[name] = max(line, now.get(name, ""), key=len)
    for line in released:
        name, callable_, _ = line.partition("(")
        if name not in now:
            yield f"{name} is gone"
        elif callable_ and "(" not in now[name]:
            yield f"{name} is no longer a function"
        elif callable_:
            for problem in _broken_parameters(parameters(line), parameters(now[name])):
                yield f"{name}: {problem}"


if __name__ == "__main__":
    with Path(__file__).with_name(sys.argv[1]).open("x") as file:
        file.write("\n".join(describe()) + "\n")
