"""The review in Chromium, from a choice to a comparison."""

from pathlib import Path

import pytest

from helpers import STORED, downloaded
from lungsound.core.files import read_json
from lungsound.experiments.comparison import compare
from lungsound.review.command import run_review
from lungsound.scoring.command import run_score

SHOWN = "main section:not([hidden])"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def path(scored):
    run_review(str(scored), scored / "review.html", 200, [])
    return scored / "review.html"


def values(page, key):
    return page.locator(SHOWN).evaluate_all(f"cards => cards.map(card => card.dataset.{key})")


@pytest.mark.parametrize("width", [390, 1280])
def test_it_fits_its_window_and_filters_by_cell_patient_and_device(opened, path, width):
    page = opened(path, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    everything = page.locator(SHOWN).count()
    (cell := page.locator("#matrix td:not(.right) button").first).click()
    assert page.locator(SHOWN).count() == int(cell.inner_text()) < everything
    assert set(values(page, "label")) == {cell.get_attribute("data-label")}
    cell.click()
    page.get_by_role("button", name="</script><b>101").click()
    assert values(page, "patient") == ["</script><b>101"] * 4
    page.get_by_role("button", name="Show all").click()
    (device,) = page.locator("#device").select_option(index=1)
    assert set(values(page, "device")) == {device}
    page.get_by_role("button", name="Show all").click()
    page.locator("#order").select_option("suspect")
    assert values(page, "suspect")[0] == "1" and page.locator(SHOWN).count() == everything


def test_keys_choose_labels_that_survive_a_reload_and_lead_to_a_marked_comparison(
    opened, path, study, scored, scoring, tmp_path
):
    page, labels = opened(path, 1280), read_json(scored / "about.json")["labels"]
    odd = labels.index('=both, "so"')
    page.locator("#matrix button[data-label=normal]").first.click()
    for key in ("j", "p", str(odd + 1), "j", str(odd + 1), "0"):
        page.keyboard.press(key)
    page.wait_for_function("audio.played.length")
    item = page.locator(f"{SHOWN} h3").first.inner_text()
    page.reload()
    assert page.locator("section.changed h3").all_inner_texts() == [item]
    table = downloaded(page, tmp_path / "c.csv")
    assert table[["item", "was", "label"]].to_numpy().tolist() == [
        [item, "normal", "'" + labels[odd]]
    ]

    again = scoring(study | {"data.corrections": str(tmp_path / "c.csv")})
    assert "CORRECTED: 1 test label(s)" in read_json(again / "scores.json")["data"]
    text = compare(str(scored), str(again), None)
    assert f"The labels of 1 item(s) differ ({item})" in text and "on CORRECTED test labels" in text

    run_review(str(again), again / "review.html", 200, [])
    page = opened(again / "review.html", 390)
    assert page.locator("section:has-text('corrected from normal') h3").all_inner_texts() == [item]
    page.locator("section[data-label=normal] [data-action=label][aria-pressed=false]").last.click()
    assert len(downloaded(page, tmp_path / "more.csv")) == 2


def test_choices_are_listed_and_can_be_removed(opened, path):
    page = opened(path, 390)
    for card in page.locator(SHOWN).all()[:3]:
        card.locator("[data-action=label][aria-pressed=false]").last.click()
    page.locator("#chosen summary").click()
    first = page.locator(f"{SHOWN} h3").first.inner_text()
    assert page.locator("#lines li").first.inner_text().startswith(first)
    page.locator("#lines button").first.click()
    assert page.locator("#lines li").count() == 2
    page.on("dialog", lambda dialog: dialog.accept())
    page.locator("#forget").click()
    page.reload()
    assert page.locator("#download").is_disabled() and page.locator("#chosen").is_hidden()


def test_a_detectors_marks_are_moved_deleted_and_added_and_a_deleted_one_shows_again(
    opened, tmp_path
):
    def reviewed(name, **data):
        data = {f"data.{key}": str(value) for key, value in (table | data).items()}
        run_score(
            Path("pretrained"), data | {"evaluate.resamples": 100}, None, tmp_path / name, False
        )
        run_review(str(tmp_path / name), tmp_path / f"{name}.html", 200, [])
        return opened(tmp_path / f"{name}.html", 1280)

    table = {"name": "table", "path": tmp_path / "t.csv", "audio": STORED}
    table["path"].write_text(
        "file,patient,label,start,end\ndemo.flac,1,wheeze,0.1,0.3\ndemo.flac,1,crackle,16.8,17\n"
    )
    page = reviewed("first")
    page.locator("section[data-label=wheeze]").get_by_role("button", name="Delete").click()
    page.locator("section[data-label=crackle]").get_by_role("button", name="Confirm").click()
    page.keyboard.press("ArrowLeft")
    (false := page.locator("section[data-label='no mark']").first).get_by_role(
        "button", name="Confirm"
    ).click()
    rows = downloaded(page, tmp_path / "c.csv")
    assert rows[["start", "was", "label"]].to_numpy().tolist()[:3] == [
        [0.1, "wheeze", "normal"], [16.8, "crackle", "normal"], [16.75, "normal", "crackle"],
    ]  # fmt: skip
    assert list(rows["label"][3:]) == [false.get_attribute("data-predicted")]
    page = reviewed("second", corrections=tmp_path / "c.csv")
    assert page.locator("section[data-label=normal]:has-text('corrected from')").count() == 2
