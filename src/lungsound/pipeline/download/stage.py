"""Checks every input, fetches what is missing, and lists it all by checksum.

It runs every time, and quickly: its listings are how DVC notices an edit outside the project, and
its checks stop a mistake before any long work.
"""

import json

from lungsound.core.errors import warn
from lungsound.core.files import write_json
from lungsound.core.migration import migrated
from lungsound.core.params_file import dotted, read_mapping, read_params
from lungsound.params.whole import WholeParams


def main() -> None:
    params = read_params(WholeParams)
    # Only now, so that a bad param is reported at once.
    from lungsound.pipeline.download import checks
    from lungsound.pipeline.download.checks import find_inputs, listings

    if not params.model.adapt:  # a trained model's band is sound
        checks.check_band(params)
    checks.check_device(params.compute)
    inputs = find_inputs(params)
    corpus = inputs.corpus
    checks.check_params_suit(corpus, inputs.params)
    checks.check_parts(inputs.params, inputs)
    for path, listing in listings(inputs).items():
        write_json(path, listing)
    for warning in [*corpus.warnings, *checks.ignored_keys(params)]:
        warn(warning)
    written = dict(dotted(read_mapping()))
    whole = dotted(migrated(read_mapping()))
    if supplied := [f"{key}={json.dumps(value)}" for key, value in whole if key not in written]:
        warn(
            "params.yaml lacks some keys, which get the values of the releases before them, and "
            f"not today's defaults: {', '.join(supplied)}. Add them to the file."
        )
    if taken := [f"{k}={v}" for k, v in inputs.inherited.items() if written.get(k, v) != v]:
        print(f"taken from the model, in place of params.yaml's: {', '.join(taken)}")
    print(f"{corpus.description}: {len(corpus.audio)} recordings, {len(corpus.items)} items")
