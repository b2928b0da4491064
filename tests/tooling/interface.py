"""Prints, as JSON, what programs can rely on in whichever qhedge Python imports."""

import contextlib
import dataclasses
import inspect
import io
import json
import re

import qhedge
from qhedge_service._cli.main import main
from qhedge_service._settings import Settings

PUT = "--type put --strike 1 --maturity 1 --spot 1 --probability 1 --volatility 1 --drift 0"


def parameters(function):
    found = inspect.signature(function).parameters.values()
    found = [p for p in found if p.kind != p.VAR_KEYWORD]  # which nobody has to give
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def output(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(arguments)
    return text.getvalue()


def describe():
    signatures, attributes, fields = {}, {}, {}
    for name in qhedge.__all__:
        value = getattr(qhedge, name)
        signatures[name] = parameters(value)
        if inspect.isclass(value):
            members = {k: v for k, v in inspect.getmembers(value) if not k.startswith("_")}
            attributes[name] = sorted({*members, *getattr(value, "__dataclass_fields__", ())})
            own = {k: v for k, v in members.items() if inspect.isfunction(v) or inspect.ismethod(v)}
            signatures |= {f"{name}.{k}": parameters(v) for k, v in own.items()}
        if dataclasses.is_dataclass(value):
            fields[name] = [field.name for field in dataclasses.fields(value)]
    for command in ("serve", "worker", "price"):
        attributes[command] = re.findall(r"--[a-z-]+", output(command, "--help").split("\n\n")[0])
    attributes["settings"] = list(Settings.model_fields)
    price = ["price", *PUT.split(), "--lending-rate", "0", "--format"]
    headers = [output(*price, kind).splitlines()[0].split() for kind in ("csv", "table")]
    return {
        "signatures": signatures,
        "attributes": attributes,
        "fields": fields,
        "headers": headers,
    }


if __name__ == "__main__":
    print(json.dumps(describe()))
