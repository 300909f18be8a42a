"""A user's own code in src/custom/, which params name as `module:factory`."""

import importlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from lungsound.core.errors import InputError, listed

PACKAGE = "custom"


def is_custom(*names: str) -> bool:
    """Whether any of the parts is."""
    return any(":" in name for name in names)


@contextmanager
def imported_factory(name: str, folder: Path, key: str) -> Iterator[Callable[..., Any]]:
    """From `folder` alone, whatever is installed or was imported before under that name."""
    module_name, _, factory = name.removeprefix(f"{PACKAGE}.").partition(":")
    place = folder.joinpath(*module_name.split("."))
    if not place.with_suffix(".py").is_file() and not (place / "__init__.py").is_file():
        present = [path.name for path in sorted(folder.glob("*.py"))]
        raise InputError(
            f"{key} is {name}, but there is no {place}.py."
            + (f" That folder has {listed(present)}." if present else "")
        )
    with faults_explained(name, folder, key), _as_package(folder):
        module = importlib.import_module(f"{PACKAGE}.{module_name}")
        if not callable(found := getattr(module, factory, None)):
            raise InputError(f"{key} is {name}, but {place}.py has no function or class {factory}.")
        yield found


@contextmanager
def faults_explained(name: str, folder: Path, key: str) -> Iterator[None]:
    """Whatever the user's code raises becomes one message, with the last line of theirs."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        steps = [(s.filename, s.lineno) for s in traceback.extract_tb(error.__traceback__)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename:
            steps, cause = [(error.filename, error.lineno)], error.msg
        root = folder.resolve()
        places = [
            f" in {folder / Path(file).relative_to(root)}, line {line}"
            for file, line in steps
            if Path(file).is_relative_to(root)
        ]
        raise InputError(
            f"{key}: {name} failed{''.join(places[-1:])}: {type(error).__name__}: {cause}"
        ) from None


@contextmanager
def _as_package(folder: Path) -> Iterator[None]:
    """So that the files can import one another. Two models in one process keep their own code."""
    earlier, wrote_no_bytecode = _taken_modules(), sys.dont_write_bytecode
    opening = folder.resolve() / "__init__.py"
    loader = SourceFileLoader(PACKAGE, str(opening)) if opening.is_file() else None
    spec = ModuleSpec(PACKAGE, loader, is_package=True)
    spec.submodule_search_locations = [str(opening.parent)]
    sys.modules[PACKAGE] = package = module_from_spec(spec)
    # Bytecode goes by size and whole seconds, so it can outlive a quick edit.
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        if loader:
            loader.exec_module(package)
        yield
    finally:
        sys.dont_write_bytecode = wrote_no_bytecode
        if earlier:
            _taken_modules()
            sys.modules.update(earlier)


def _taken_modules() -> dict[str, ModuleType]:
    names = [name for name in sys.modules if name.partition(".")[0] == PACKAGE]
    return {name: sys.modules.pop(name) for name in names}
