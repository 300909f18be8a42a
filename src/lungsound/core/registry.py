"""A registry holds the parts of one kind, such as the backbones, which params choose by name.

An entry states a part's traits, and names its factory without importing it. So params are checked
without torch.
"""

import importlib
import inspect
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from pydantic import GetCoreSchemaHandler, TypeAdapter, ValidationError
from pydantic_core import CoreSchema, core_schema

from lungsound.core.custom import faults_explained, imported_factory, is_custom
from lungsound.core.errors import InputError

_CUSTOM_NAME = re.compile(r"\w+(\.\w+)*(?<!\.py):\w+")


@dataclass(frozen=True)
class Part:
    factory: str  # as module:name, within the registry's package
    needs_trial: bool = False  # whether it can refuse params that have passed their checks


Entry = TypeVar("Entry", bound=Part)


@dataclass(frozen=True)
class Registry(Generic[Entry]):
    """`Annotated[str, registry]` is the type of the param that names a part."""

    key: str  # in params.yaml
    options_key: str
    package: str
    parts: Mapping[str, Entry]
    custom: Entry | None = None  # the traits of a user's own, where those are allowed
    public_facts: tuple[str, ...] = ()  # which a user's own factory may ask for

    def __getitem__(self, name: str) -> Entry:
        if self.custom and is_custom(name):
            return self.custom
        if name not in self.parts:
            raise InputError(f"{self.key} is {name}, which this release lacks. Upgrade lungsound.")
        return self.parts[name]

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def choices(self) -> str:
        own = ["module:factory for src/custom/module.py"] if self.custom else []
        *others, last = [*self.parts, *own]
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
