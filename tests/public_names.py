"""List every public name of the installed ``vpep``, with its arguments.

At a release, ``python tests/public_names.py`` adds the missing lines to ``released.txt``.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import vpep

RELEASED = Path(__file__).with_name("released.txt")


def signature(function):
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
    ]
    return re.sub(r"<class '(.*?)'>", r"\1", str(inspect.Signature(bare)))


def lines_of_class(prefix, cls):
    if not inspect.isabstract(cls) and not issubclass(cls, BaseException):
        yield prefix + signature(cls)
    else:
        yield prefix
    ours = [base for base in cls.__mro__ if base.__module__.startswith("vpep")]
    names = {name for base in ours for name in vars(base) if not name.endswith("_request")}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in sorted(name for name in names if name[0] != "_"):
        member = getattr(cls, name, None)
        yield f"{prefix}.{name}" + (signature(member) if inspect.isfunction(member) else "")


def lines():
    yield from (f"vpep:{name}" for name in vpep.__all__)
    for found in pkgutil.walk_packages(vpep.__path__, "vpep."):
        if "._" in found.name:
            continue
        module = importlib.import_module(found.name)
        if found.name.count(".") == 1 and found.name.partition(".")[2] in loaded:
            yield found.name.replace(".", ":")
        source = inspect.getsource(module)
        for name, member in vars(module).items():
            prefix = f"{found.name}:{name}"
            if name[0] == "_":
                continue
            if getattr(member, "__module__", None) == found.name:
                if inspect.isclass(member):
                    yield from lines_of_class(prefix, member)
                else:
                    yield prefix + signature(member)
            elif re.search(rf"^{name}(: .*)? = ", source, re.MULTILINE):
                yield prefix


loaded = set(dir(vpep))  # the modules that need no import of their own

if __name__ == "__main__":
    known = RELEASED.read_text(encoding="utf-8").splitlines()
    RELEASED.write_text("\n".join(dict.fromkeys([*known, *lines()])) + "\n", encoding="utf-8")
