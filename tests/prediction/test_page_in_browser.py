"""The page of predictions, in Chromium: from its grid, through corrections, to a score."""

import shutil

import numpy as np
import pandas as pd
import pytest
import soundfile
from typer.testing import CliRunner

from helpers import STORED, downloaded, open_data
from lungsound.cli.main import app
from lungsound.evaluation.params import EvaluateParams
from lungsound.models.folder import SHIPPED
from lungsound.scoring.model import score

SOUND, RATE = soundfile.read(STORED / "demo.flac")
pytestmark = pytest.mark.slow


def page_of(folder):
    asked = ["pretrained", folder, "--pattern", "{visit}/{patient}_{site}", "--threshold", 0.4]
    result = CliRunner().invoke(app, ["predict", *map(str, asked), "--plot", f"{folder}.html"])
    assert result.exit_code == 0, result.output
    return folder.with_suffix(".html")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """Its sections are those of the sounds, in this order."""
    folder = tmp_path_factory.mktemp("page") / 'my "study", 100% é'
    click = np.zeros(6 * RATE)
    click[3 * RATE] = 0.9
    sounds = {
        "v1/p10_a": SOUND,
        "v1/p2_a": SOUND[: 9 * RATE],
        "v1/p2_click": click,
        "v2/p10_a": SOUND[::-1],
        "v2/stray" + "long" * 30: SOUND,
    }
    for name, sound in sounds.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / f"{name}.wav", sound, RATE)
    return page_of(folder)


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_inner_texts()


def drag(page, target, start, end):
    """Between two shares of its width."""
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    for share, action in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + share * box["width"], box["y"] + 0.3 * box["height"], steps=3)
        action()


@pytest.mark.parametrize("width", [390, 1280])
def test_it_opens_with_the_grid_and_fits_its_window(opened, path, width):
    page = opened(path, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert column(page, "grid", 1) == ["p10", "p2", "(no patient)"]
    finding = page.locator("#grid td.heard").first
    assert finding.bounding_box()["y"] < 400 and "v2:" in finding.inner_text()
    assert "probability of 0.4" in page.locator("p.note").first.inner_text()
    assert "p2_click.wav: not judged: silence" in page.locator("#grid .unjudged").get_attribute(
        "title"
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
    assert str(path.parent) not in path.read_text()
    page.evaluate("document.querySelector('#grid').parentElement.scrollLeft = 999")
    assert page.locator("#grid td.name").first.bounding_box()["x"] >= 0


def test_a_patient_leads_to_their_worst_recording_and_back_finds_the_row_in_silence(opened, path):
    page = opened(path, 1280)
    cells = page.locator("#grid tbody tr").first.locator(".cell").all()
    surest = max(int(cell.locator("small").inner_text()) for cell in cells)
    for go_back in (page.go_back, page.locator(":target .back").click):
        (link := page.locator("#grid").get_by_role("link", name="p10", exact=True)).click()
        cell = page.locator(f"#grid .cell[href='#{page.locator(':target').get_attribute('id')}']")
        assert int(cell.locator("small").inner_text()) == surest
        page.keyboard.press("p")
        page.wait_for_function("!audio.paused")
        go_back()
        page.wait_for_function("audio.paused")
        assert link.evaluate("a => a === document.activeElement") and link.bounding_box()["y"] > 0


def test_a_table_sorts_both_ways_with_blanks_last(opened, path):
    page = opened(path, 1280)
    page.get_by_text("The table of recordings").click()
    page.locator("#recordings").get_by_role("button", name="patient").press("Enter")
    assert column(page, "recordings", 6) == ["p2", "p2", "p10", "p10", ""]
    for is_falling in (True, False):
        page.locator("#recordings").get_by_role("button", name="p_abnormal").click()
        cells = page.locator("#recordings tbody td:nth-child(4)").all()
        values = [float(cell.get_attribute("data-value")) for cell in cells[:-1]]
        assert (values, cells[-1].inner_text()) == (sorted(values, reverse=is_falling), "")


def test_a_box_sounds_its_event_and_the_sound_keeps_the_recordings_time(opened, path):
    page = opened(path, 1280)
    mark = page.evaluate("cards[0].marks.at(-1)")
    page.locator("#n1 .mark").last.click()
    page.wait_for_function("audio.paused && audio.played.length")
    played = page.evaluate("[audio.played.start(audio.played.length - 1), audio.currentTime]")
    assert played[0] == pytest.approx(mark["start"], abs=0.05)
    assert mark["end"] <= played[1] + 0.1 < mark["end"] + 1
    click = page.evaluate("""async () => {
        const address = document.querySelector('#n3 [data-sound]').dataset.sound;
        const bytes = await (await fetch(address)).arrayBuffer();
        const sound = await new OfflineAudioContext(1, 1, 8000).decodeAudioData(bytes);
        const samples = sound.getChannelData(0);
        return samples.indexOf(samples.reduce((a, b) => Math.max(a, b))) / 8000;
    }""")
    assert click == pytest.approx(3, abs=0.01)


def test_the_download_holds_only_what_was_checked_and_is_a_study(opened, path, tmp_path):
    page = opened(path, 1280)
    first, second, *others = page.evaluate("cards[0].marks")
    page.locator("#n1 .plot").click(position={"x": 2, "y": 170})  # on the player
    for key in ("c", "x", ",", ",", "ArrowRight", "Shift+ArrowRight", "a"):
        page.keyboard.press(key)
    page.locator("#n2").get_by_role("button", name="Checked: normal").click()
    drag(page, page.locator("#n3 .picture"), 0.25, 0.5)
    page.keyboard.press("2")
    drag(page, page.locator("#n3 .mark"), 0.999, 2)
    page.locator("#n4").get_by_role("button", name="Confirm").click()
    page.evaluate("scrollTo(0, 0)")
    page.keyboard.press("n")  # which must not reach a card that is out of sight
    page.reload()
    assert "leaves out 1" in page.locator("#status").inner_text()

    table = downloaded(page, tmp_path / "labels.csv")
    moved = [first["start"] + 0.05, first["end"] + 0.1, first["label"]]
    kept = [[mark[key] for key in ("start", "end", "label")] for mark in others]
    expected = pd.DataFrame([moved, *kept, [0, 9, "normal"], [1.5, 4.5, "wheeze"]])
    np.testing.assert_allclose(table[["start", "end"]], expected[[0, 1]], atol=0.02)
    assert list(table["label"]) == list(expected[2]) and second["start"] not in set(table["start"])
    corpus = open_data(tmp_path, "detection", name="table", path=str(tmp_path / "labels.csv"))
    assert sorted(corpus.items["patient"]) == ["p10", "p2", "p2"] and not corpus.warnings
    assert corpus.marks["is_exact"].sum() == len(table) - 1
    scored = score(SHIPPED / "pretrained-2", corpus, EvaluateParams(resamples=100, seed=0))
    assert "labels checked from a model's answers" in scored.data


@pytest.mark.exhaustive
def test_two_studies_that_are_open_at_once_keep_their_changes_apart(opened, path, tmp_path):
    other = page_of(shutil.copytree(path.with_suffix(""), tmp_path / path.stem))
    ours, twin, theirs = (opened(own, 1280) for own in (path, path, other))
    ours.locator("#n2").get_by_role("button", name="Checked: normal").click()
    twin.locator("#n1").get_by_role("button", name="Checked: normal").click()
    theirs.reload()
    ours.reload()
    assert len(downloaded(ours, tmp_path / "labels.csv")) == 2
    assert theirs.locator("#download").is_disabled()
