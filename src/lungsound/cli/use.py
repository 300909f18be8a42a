"""`lungsound use`."""

import shlex
from typing import Annotated, Any

import typer


def use(
    name: Annotated[str | None, typer.Argument(help="A recipe; leave it out to list them.")] = None,
) -> None:
    """Write a recipe's settings into params.yaml, and show what changed."""
    from lungsound.params.reading import PARAMS_FILE
    from lungsound.recipes.book import load_recipe, recipe_names, write_values

    if name is None:
        for known in recipe_names():
            print(f"{known:<22} {load_recipe(known).about}")
        return
    recipe = load_recipe(name)
    changes = write_values(PARAMS_FILE, recipe.values)
    print(f"{name}: {recipe.about}")
    for key, (old, new) in changes.items():
        print(f"  {key}: {_spelt(old)} -> {_spelt(new)}")
    print(f"{len(changes)} values changed in {PARAMS_FILE}.")
    if recipe.paper:
        flags = (f"-S {shlex.quote(f'{key}={_spelt(v)}')}" for key, v in recipe.paper.items())
        print(f"To run it on the paper's data:\n  dvc exp run {' '.join(flags)}")


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_spelt, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_spelt(own)}" for key, own in value.items()) + "}"
    return "null" if value is None else str(value)
