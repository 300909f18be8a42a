"""The review in Chromium, from a choice to a comparison."""

import pandas as pd
import pytest

from lungsound.core.files import read_json
from lungsound.experiments.comparison import compare
from lungsound.review.command import run_review

SHOWN = "main section:not([hidden])"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def path(scored):
    run_review(str(scored), scored / "review.html", 200, [])
    return scored / "review.html"


def values(page, key):
    return page.locator(SHOWN).evaluate_all(f"cards => cards.map(card => card.dataset.{key})")


def downloaded(page, path):
    with page.expect_download() as download:
        page.locator("#download").click()
    download.value.save_as(path)
    return pd.read_csv(path)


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
    page.wait_for_function(f"document.querySelector('{SHOWN} audio').played.length")
    item = page.locator(f"{SHOWN} h3").first.inner_text()
    page.reload()
    assert page.locator("section:has(input:checked:not([value=''])) h3").all_inner_texts() == [item]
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
    page.locator("section[data-label=normal] label").last.click()
    assert len(downloaded(page, tmp_path / "more.csv")) == 2


def test_choices_are_listed_and_can_be_removed(opened, path):
    page = opened(path, 390)
    for card in page.locator(SHOWN).all()[:3]:
        card.locator("label").last.click()
    page.locator("#chosen summary").click()
    first = page.locator(f"{SHOWN} h3").first.inner_text()
    assert page.locator("#lines li").first.inner_text().startswith(first)
    page.locator("#lines button").first.click()
    assert page.locator("#lines li").count() == 2
    page.on("dialog", lambda dialog: dialog.accept())
    page.locator("#forget").click()
    page.reload()
    assert page.locator("#download").is_disabled() and page.locator("#chosen").is_hidden()
