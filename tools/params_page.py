"""Writes docs/params.md from the schema, and from the values and comments of the defaults."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from lungsound.core.registry import Registry
from lungsound.params.whole import WholeParams
from lungsound.recipes.book import DEFAULTS_FILE

PAGE = Path(__file__).parent.parent / "docs" / "params.md"
OPENING = """\
# Parameters

<!-- Made by `python tools/params_page.py`. Edit the schema or recipes/default.yaml, not this. -->

`params.yaml` holds every setting. You can edit the file and run `dvc repro`, or change keys for an
experiment with `-S`:

```sh
dvc exp run -S method=cotuning -S "seeds=[0,1,2]"
dvc exp run -S audio.highpass=null                 # null empties a key
dvc exp run -S +model.options.width=16             # + adds an option that the file lacks
dvc exp run -S data.name=icbhi -S "data.path='~/my data/ICBHI.zip'"
```

A path needs those inner quotes if it has `~`, a space or an accent. What `-S` sets stays in
`params.yaml` after the run, and `git restore params.yaml` takes it out again. An unknown key or a
value out of range stops the run at once, with the key's name. A key that an older `params.yaml`
lacks keeps the behaviour from before that key existed, and the run says which value it got.

To empty a list, set it to `null`. If you set a filled list to `[]`, DVC can write a `params.yaml`
that it cannot read back.

[Methods](methods.md) explains these settings and their terms,
[the reference](outputs.md#options-of-parts) lists each part's options,
and [Your own parts](custom.md) explains `module:factory`.
"""
_LINE = re.compile(r"( *)(\w+):(?: ([^#]*?))?(?:  # (.*))?")
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def page() -> str:
    lines, section = [OPENING], None
    for key, default, meaning in _defaults():
        own = f"`{key.split('.')[0]}`" if "." in key else "The run"
        if own != section:
            section = own
            lines += [f"\n## {own}\n", "| Key | Default | Meaning | Allowed |", "|---|---|---|---|"]
        cells = [f"`{key}`", f"`{default}`" if default else "empty", meaning, _allowed(key)]
        lines.append(f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |")
    return "\n".join(lines).replace("\n\n\n", "\n\n") + "\n"


def _defaults() -> Iterator[tuple[str, str | None, str]]:
    """Each dotted key with its value and comment, as they are written."""
    path: list[str] = []
    for line in DEFAULTS_FILE.read_text(encoding="utf-8").splitlines():
        if match := _LINE.fullmatch(line):
            indent, name, value, comment = match.groups()
            path[len(indent) // 2 :] = [name]
            if comment:
                yield ".".join(path), value, comment.replace("\\", "\\\\")


def _allowed(key: str) -> str:
    schema: Any = WholeParams
    *parents, name = key.split(".")
    for parent in parents:
        schema = schema.model_fields[parent].annotation
    assert issubclass(schema, BaseModel)
    for rule in schema.model_fields[name].metadata:
        if isinstance(rule, Registry):
            return _as_choices([*rule.parts, *(["module:factory"] if rule.custom else [])])
    own = schema.model_json_schema()["properties"][name]
    return "; ".join(filter(None, map(_in_words, own.get("anyOf", [own]))))


def _in_words(schema: dict[str, Any]) -> str:
    bounds = [f"{sign} {schema[name]:,}" for name, sign in _BOUNDS.items() if name in schema]
    return _as_choices(schema.get("enum", [])) or " and ".join(bounds)


def _as_choices(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
