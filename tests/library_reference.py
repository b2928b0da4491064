"""docs/reference.md, from the library's docstrings. `make reference` prints it."""

import inspect
import textwrap

import qhedge

HEAD = """# Library reference

Made from the docstrings by `make reference`. [The library](library.md) is the guide.
"""


def signature(name, value):
    """Without annotations, which say little in print."""
    try:
        full = inspect.signature(value)
    except (TypeError, ValueError):
        return name
    public = [p for p in full.parameters.values() if p.name != "self" and p.name[0] != "_"]
    bare = [p.replace(annotation=p.empty) for p in public]
    return f"{name}{inspect.Signature(bare)}"


def entry(name, value):
    heading = textwrap.fill(signature(name, value), 96, subsequent_indent="    ")
    return "\n".join(
        [heading, textwrap.indent(inspect.cleandoc(value.__doc__ or ""), "    ")]
    ).rstrip()


def members(name, kind):
    for member, value in vars(kind).items():
        if member[0] != "_" and isinstance(value, property):
            yield entry(f"{name}.{member}", value)
        elif member[0] != "_" and inspect.isroutine(value):
            yield entry(f"{name}.{member}", getattr(kind, member))


def page():
    parts = [HEAD]
    for name in qhedge.__all__:
        value = getattr(qhedge, name)
        entries = [entry(name, value), *(members(name, value) if inspect.isclass(value) else ())]
        parts.append(f"## `{name}`\n\n```text\n" + "\n\n".join(entries) + "\n```\n")
    return "\n".join(parts)


if __name__ == "__main__":
    print(page(), end="")
