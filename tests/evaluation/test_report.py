"""The report and the files for a paper, of a table whose labels are the patients'."""

import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from helpers import random_predictions, run_stages, write_noise
from lungsound.core.files import read_json
from lungsound.core.items import Items
from lungsound.core.tables import read_table
from lungsound.corpora.tasks import ICBHI_TASKS
from lungsound.evaluation.methods import methods_of
from lungsound.evaluation.plot_data import reliability_table
from lungsound.recipes.book import default_values, load_recipe

ILL = "<i>ill & 50%"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    rows = [
        (f"p{n}_{k}.wav", f"p{n}", ILL if n % 2 else "healthy") for n in range(6) for k in range(3)
    ]
    for name, _, _ in rows:
        write_noise(folder / name, seconds=1)
    pd.DataFrame(rows, columns=["file", "patient", "label"]).to_csv(folder / "t.csv", index=False)
    (folder / "c.csv").write_text("item,label\n" + "".join(f"p0_{k},{ILL}\n" for k in range(3)))
    changes = {"data.name": "table", "data.path": "../t.csv", "data.corrections": "../c.csv"}
    changes |= {"split.protocol": "patient_folds", "split.folds": 2, "split.validation": 0}
    changes |= {"method": "stochnorm", "model.options": {"width": 4}, "train.select": "last"}
    return run_stages(folder / "project", changes, last="evaluate")


def words_in(svg):
    return " ".join(ElementTree.parse(svg).getroot().itertext())


def test_the_headline_and_figures_are_per_patient_and_name_who_was_misclassified(run):
    scores, page = read_json(run / "metrics/scores.json"), (run / "plots/report.html").read_text()
    rows = read_table(run / "data/predictions.csv")
    votes = rows.groupby("patient")[["label", "predicted"]].agg(lambda own: own.mode()[0])
    wrong = sorted(votes.index[votes["label"] != votes["predicted"]])
    listed = read_json(run / "metrics/details.json")["misclassified_patients"]
    assert wrong and {own["patient"] for own in listed} == {
        f"patient #{int(p[1]) + 1}" for p in wrong
    }
    assert sorted(re.findall(r"<tr><td>(p\d)</td>", page)) == wrong
    assert f"Average score (AS)<b>{scores['as_patient']:.1f}</b>" in page
    assert scores["as_patient_low"] < scores["as_patient_high"]
    assert "per patient" in (run / "plots/paper/confusion.txt").read_text()
    assert words_in(run / "plots/paper/roc.svg").count("AUROC") == 1
    assert len(read_table(run / "plots/confusion.csv")) == len(rows)


def test_what_says_nothing_is_left_out_but_keeps_its_file(run):
    page = (run / "plots/report.html").read_text()
    for words in ("Subgroups", "Learning curves", "training spectrum", "own labels", "<i>"):
        assert words not in page
    assert "By device" not in words_in(run / "plots/paper/tsne.svg")
    assert all((run / f"plots/{name}.png").is_file() for name in ("curves", "spectra"))


def test_a_figure_is_a_column_wide_and_keeps_its_marks_but_not_its_footer(run):
    paper = run / "plots/paper"
    assert ElementTree.parse(paper / "roc.svg").getroot().get("width") == "252pt"  # 89 mm
    assert b"/MediaBox [ 0 0 252 " in (paper / "roc.pdf").read_bytes()
    assert "CORRECTED: 3 test label(s)" in words_in(paper / "roc.svg")
    assert "t.csv" not in words_in(paper / "roc.svg")
    assert "Data: table t.csv" in (paper / "roc.txt").read_text()


def test_corrected_test_labels_are_marked_wherever_a_score_shows(run):
    tables = (f"plots/paper/table.{kind}" for kind in ("csv", "md", "tex"))
    for name in ("metrics/scores.json", "plots/report.html", "data/model/model.json", *tables):
        assert "CORRECTED: 3 test label(s)" in (run / name).read_text(), name


def test_the_table_and_the_methods_say_what_was_run(run):
    scores, paper = read_json(run / "metrics/scores.json"), run / "plots/paper"
    table = pd.read_csv(paper / "table.csv").set_index(["level", "measure"])
    assert table.loc[("Per patient", "as"), "low"] == scores["as_patient_low"]
    assert table.loc[("Per recording", "auroc"), "value"] == scores["auroc"]
    assert r"95\% intervals" in (paper / "table.tex").read_text()
    paragraph, references = (paper / "methods.md").read_text().split("## References")
    for words in (
        "stochastic normalisation (Kou et al., 2020)",
        "2 folds",
        "random weights",
        "corrected 3",
    ):
        assert words in paragraph
    assert "co-tuning" not in paragraph and "Rocha" not in references
    cited = re.findall(r"\((\w+)[^()]*, (\d{4})\)", paragraph)
    assert sorted(cited) == sorted(re.findall(r"- (\w+).*?\((\d{4})\)", references))


@pytest.mark.parametrize(
    ("recipe", "said", "unsaid"),
    [
        ("vgg-svm", "windows of 16 ms", "fine-tuning"),
        ("cotuning", "co-tuning (You et al., 2020)", "random weights"),
        ("lungrn", "stretched to one size", "segments of up to"),
    ],
)
def test_the_methods_follow_a_recipe(run, recipe, said, unsaid):
    params, task = default_values() | load_recipe(recipe).values, ICBHI_TASKS["cycles4"]
    del params["train.patience"], params["augment.mixup.name"]  # as in a trimmed file
    text = methods_of(
        "run",
        p=params,
        items=Items(pd.DataFrame(), "ICBHI", task, {}, [], corpora=["icbhi"]),
        task=task,
        summary=read_json(run / "metrics/details.json"),
        run={
            "method": params["method"],
            "weights": "ImageNet's",
            "weights_sha256": "0",
            "hub_family": None,
            "select": "last",
        },
        corrected={"all": 0},
        checks={"patients_on_two_sides": []},
        leaks=[],
        detector=False,
        is_equalised=False,
    ).paragraph
    assert said in text and "(Rocha et al., 2019)" in text and unsaid not in text


def test_calibrated_probabilities_lie_on_the_diagonal():
    rows, rng = random_predictions(items=20_000), np.random.default_rng(0)
    rows["p_normal"] = rng.beta(3, 1, len(rows))
    rows["label"] = np.where(rng.random(len(rows)) < rows["p_normal"], "normal", "wheeze")
    bins = reliability_table(rows, ICBHI_TASKS["cycles4"])
    assert list(bins["items"]) == [2000] * 10
    assert list(bins["observed"]) == pytest.approx(list(bins["predicted"]), abs=0.03)
    odds = 3 * bins["predicted"] / (1 - bins["predicted"])  # three in four are normal
    assert list(bins["balanced"]) == pytest.approx(list(odds / (1 + odds)), abs=0.04)


@pytest.mark.slow
def test_a_phone_shows_as_in_every_table(run, opened):
    page = opened(run / "plots/report.html", 390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    firsts = page.locator("th:nth-child(2)", has_text=re.compile("^AS"))
    assert firsts.count() == page.locator("table:has(th:text-matches('^AS'))").count() > 2
    assert all(
        box["x"] + box["width"] < 390 for box in (own.bounding_box() for own in firsts.all())
    )
