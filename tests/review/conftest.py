import pandas as pd
import pytest

from helpers import STORED
from lungsound.corpora.icbhi.reader import read_icbhi
from lungsound.scoring.command import run_score


@pytest.fixture(scope="package")
def study(tmp_path_factory, demo_folder):
    """Some of the demo's cycles as a table, with names that are markup and formulas."""
    path, corpus = tmp_path_factory.mktemp("review") / "t.csv", read_icbhi(demo_folder)
    items = corpus.items.groupby("patient").head(4)
    pd.DataFrame(
        {
            "file": items["recording"].map(corpus.audio),
            "patient": items["patient"].replace("101", "</script><b>101"),
            "label": items["label"].replace("both", '=both, "so"'),
            **items[["start", "end", "device"]],
        }
    ).to_csv(path, index=False)
    return {"data.name": "table", "data.path": str(path), "data.audio": str(demo_folder)}


@pytest.fixture(scope="package")
def scoring(tmp_path_factory):
    def score(changes):
        out = tmp_path_factory.mktemp("scored")
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(out)
            run_score(STORED / "format1", changes | {"evaluate.resamples": 100}, None, out, False)
        return out

    return score


@pytest.fixture(scope="package")
def scored(study, scoring):
    return scoring(study)
