"""A slot is a part that params choose by name, with options that the part's factory takes."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from lungsound.custom import faults_explained, imported_factory, is_custom
from lungsound.errors import InputError


@dataclass(frozen=True)
class Slot:
    key: str  # in params.yaml
    options_key: str
    factories: Mapping[str, Callable[..., Any]]

    def build(self, name: str, options: Mapping[str, Any], code: Path | None, **facts: Any) -> Any:
        """`code` is the folder of `module:factory`. A factory gets the `facts` that it names."""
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

    def _checked(self, parameter: inspect.Parameter, value: Any) -> Any:
        """A built-in part states its options' types and ranges in its annotations."""
        try:
            return TypeAdapter(parameter.annotation).validate_python(value, strict=True)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].replace("Input should", "it must")
            raise InputError(
                f"{self.options_key}: {parameter.name} is {value!r:.80}, but {cause}."
            ) from None

    def explaining(self, name: str, code: Path | None) -> AbstractContextManager[None]:
        return faults_explained(name, code, self.key) if code and is_custom(name) else nullcontext()

    def _factory(self, name: str, code: Path | None) -> AbstractContextManager[Callable[..., Any]]:
        if code and is_custom(name):
            return imported_factory(name, code, self.key)
        if name not in self.factories:
            raise InputError(f"{self.key} is {name}, which this release lacks. Upgrade lungsound.")
        return nullcontext(self.factories[name])
