"""Settings for a message to recommend, as they would be typed after `dvc exp run`."""

import re
import shlex
from collections.abc import Sequence

from lungsound.core.names import letters
from lungsound.corpora.params import DataParams
from lungsound.corpora.rules import parse_rule


def setting(key: str, value: str | Sequence[str]) -> str:
    """Quoted so that a shell runs nothing of a user's text."""
    spelt = _quoted(value) if isinstance(value, str) else f"[{', '.join(map(_quoted, value))}]"
    text = f"data.{key}={spelt}"
    return f"-S {shlex.quote(text)}" if re.search(r'[$`"!]|\\\\', text) else f'-S "{text}"'


def columns_setting(params: DataParams, *rules: str) -> str:
    """With the rules that are already set, since the new list replaces them."""

    def column(rule: str) -> str:
        return letters(parse_rule(rule).name.split("(")[0])

    replaced = set(map(column, rules)) - {"ignore"}
    return setting("columns", [*(r for r in params.columns if column(r) not in replaced), *rules])


def column_rule(name: str, heading: str) -> str:
    """Less the signs that a rule cannot hold. A heading is found without them too."""
    return f"{name} = {' '.join(re.sub(r'[<>=!|$]', ' ', heading).split())}"


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "\\'") + "'"
