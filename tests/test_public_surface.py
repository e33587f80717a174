"""The names, signatures and flags that scripts rely on. Add to the list; never change or remove a line.

`python tests/test_public_surface.py` prints the list as it is now.
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import countycarbon
from countycarbon.cli import application


def signature(function):
    """A function's parameters, with their kinds and defaults but without annotations."""
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])


def python_surface():
    for name in countycarbon.__all__:
        value = getattr(countycarbon, name)
        if not inspect.isclass(value):
            yield f"{name}{signature(value)}"
            continue
        yield f"class {name}({value.__base__.__name__})"
        fields = (
            [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        for member in sorted({*fields, *vars(value)}):
            if not member.startswith("_"):
                method = vars(value).get(member)
                yield f"{name}.{member}{signature(method) if inspect.isfunction(method) else ''}"


def command_surface():
    for name, command in sorted(typer.main.get_command(application()).commands.items()):
        for parameter in command.params:
            option = parameter.param_type_name == "option"
            flag = "/".join(parameter.opts + parameter.secondary_opts) if option else "ARGUMENT"
            repeats = "..." if parameter.multiple or parameter.nargs == -1 else ""
            default = "required" if parameter.required else f"= {parameter.default}"
            yield f"countycarbon {name} {flag}{repeats} {default}"


def test_the_public_surface_is_the_published_one():
    published = Path(__file__).with_name("public_surface.txt").read_text(encoding="utf-8")
    assert [*python_surface(), *command_surface()] == published.splitlines()


if __name__ == "__main__":
    print(*python_surface(), *command_surface(), sep="\n")
