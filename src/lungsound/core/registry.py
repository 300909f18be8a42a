"""A registry holds the parts of one kind, such as the backbones, which params choose by name.

An entry states a part's traits, and names its factory without importing it. So params are checked
without torch.
"""

import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, TypeVar

from pydantic import GetCoreSchemaHandler, TypeAdapter, ValidationError
from pydantic_core import CoreSchema, core_schema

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


_CUSTOM_NAME = re.compile(r"\w+(\.\w+)*(?<!\.py):\w+")


@dataclass(frozen=True)
class Part:
    factory: str  # as module:name, within the registry's package
    needs_trial: bool = False  # whether it can refuse params that have passed their checks


AnyPart = TypeVar("AnyPart", bound=Part)


@dataclass(frozen=True)
class Registry(Generic[AnyPart]):
    """`Annotated[str, registry]` is the type of the param that names a part."""

    key: str  # in params.yaml
    options_key: str
    package: str
    parts: Mapping[str, AnyPart]
    custom: AnyPart | None = None  # the traits of a user's own, where those are allowed
    public_facts: tuple[str, ...] = ()  # which a user's own factory may ask for

    def __getitem__(self, name: str) -> AnyPart:
        if self.custom and is_custom(name):
            return self.custom
        if name not in self.parts:
            raise InputError(f"{self.key} is {name}, which this release lacks. Upgrade lungsound.")
        return self.parts[name]

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def choices(self) -> str:
        custom = ["module:factory for src/custom/module.py"] if self.custom else []
        *others, last = [*self.parts, *custom]
        return f"{', '.join(others)}, or {last}"

    def __get_pydantic_core_schema__(self, kind: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        def check(name: str) -> str:
            if name in self.parts or (self.custom and _CUSTOM_NAME.fullmatch(name)):
                return name
            raise ValueError(f"it must be {self.choices}")

        return core_schema.no_info_after_validator_function(check, handler(kind))

    def build(
        self, name: str, options: Mapping[str, Any], code: Path | None = None, /, **facts: Any
    ) -> Any:
        """`code` is the folder of `module:factory`. A factory gets the `facts` that it names."""
        if is_custom(name):
            facts = {key: fact for key, fact in facts.items() if key in self.public_facts}
        with self._factory(name, code) as factory:
            signature = inspect.signature(factory)
            known = {k: v for k, v in facts.items() if k in signature.parameters}
            try:
                if not is_custom(name) and (taken := known.keys() & options.keys()):
                    raise TypeError(f"{min(taken)} is no option")
                signature.bind(**known | dict(options))
            except TypeError as error:
                takes = ", ".join(k for k in signature.parameters if k not in facts) or "no options"
                raise InputError(
                    f"{self.options_key} does not suit {name}, which takes {takes}: {error}. "
                    f"-S {self.options_key}=null empties it."
                ) from None
            if not is_custom(name):
                options = {k: self._checked(signature.parameters[k], v) for k, v in options.items()}
            return factory(**known | dict(options))

    def explaining(self, name: str, code: Path | None) -> AbstractContextManager[None]:
        """Around a call of the part, so that a fault in a user's own code is one message."""
        return faults_explained(name, code, self.key) if code and is_custom(name) else nullcontext()

    def _checked(self, parameter: inspect.Parameter, value: Any) -> Any:
        """A built-in part states its options' types and ranges in its annotations."""
        try:
            return TypeAdapter(parameter.annotation).validate_python(value, strict=True)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].replace("Input should", "it must")
            raise InputError(
                f"{self.options_key}: {parameter.name} is {value!r:.80}, but {cause}."
            ) from None

    def _factory(self, name: str, code: Path | None) -> AbstractContextManager[Callable[..., Any]]:
        if code and is_custom(name):
            return imported_factory(name, code, self.key)
        module, _, factory = self[name].factory.partition(":")
        return nullcontext(getattr(importlib.import_module(f"{self.package}.{module}"), factory))
