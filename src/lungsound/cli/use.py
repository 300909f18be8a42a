"""`lungsound use`."""

from typing import Annotated

import typer


def use(
    name: Annotated[str | None, typer.Argument(help="A recipe; leave it out to list them.")] = None,
) -> None:
    """Write a recipe's settings into params.yaml, and show what changed."""
    from lungsound.core.params_file import PARAMS_FILE
    from lungsound.experiments.overrides import as_flags, spelt
    from lungsound.recipes.book import load_recipe, recipe_names, write_values

    if name is None:
        for known in recipe_names():
            print(f"{known:<22} {load_recipe(known).about}")
        return
    recipe = load_recipe(name)
    changes = write_values(PARAMS_FILE, recipe.values)
    print(f"{name}: {recipe.about}")
    for key, (old, new) in changes.items():
        print(f"  {key}: {spelt(old)} -> {spelt(new)}")
    print(f"{len(changes)} values changed in {PARAMS_FILE}.")
    if recipe.values["model.adapt"]:
        print(
            "To adapt a model to your own recordings:\n  dvc exp run -S model.weights=MODEL "
            "-S data.name=table -S data.path=TABLE -S split.protocol=patient_folds"
        )
    if recipe.paper:
        print(f"To run it on the paper's data:\n  dvc exp run {as_flags(recipe.paper)}")
