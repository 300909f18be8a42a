"""The page of predictions, in Chromium."""

import numpy as np
import pytest
import soundfile
from typer.testing import CliRunner

from helpers import STORED
from lungsound.cli.main import app

SOUND, RATE = soundfile.read(STORED / "demo.flac")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    click = np.zeros(6 * RATE)
    click[3 * RATE] = 0.9
    sounds = {"p10_a": SOUND, "p2_a" + "long" * 30: SOUND[: 9 * RATE], "p2_click": click}
    for name, sound in sounds.items():
        soundfile.write(folder / f"{name}.wav", sound, RATE)
    asked = [STORED / "format1", folder, "--pattern", "^(.+?)_", "--plot", folder / "p.html"]
    assert CliRunner().invoke(app, ["predict", *map(str, asked)]).exit_code == 0
    return folder / "p.html"


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_inner_texts()


@pytest.mark.parametrize("width", [390, 1280])
def test_it_opens_with_the_patients_and_fits_its_window(opened, path, width):
    page = opened(path, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    answer = page.locator("#patients tbody td:nth-child(3)").first.bounding_box()
    assert answer["y"] < 500 and answer["x"] + answer["width"] < width
    assert page.get_by_role("button", name="Play").first.bounding_box()["height"] < 40
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")
    assert page.locator("section .caveat").count() == 0
    assert "p2_click.wav is silent" in page.locator("#warnings + ul").inner_text()


def test_a_table_sorts_both_ways_with_blanks_last_and_leads_to_its_recordings(opened, path):
    page = opened(path, 1280)
    page.locator("#patients").get_by_role("button", name="patient").press("Enter")
    assert column(page, "patients", 1) == ["p2", "p10"]
    for is_falling in (True, False):
        page.locator("#recordings").get_by_role("button", name="p_abnormal").click()
        cells = page.locator("#recordings tbody td:nth-child(4)").all()
        values = [float(cell.get_attribute("data-value")) for cell in cells[:-1]]
        assert (values, cells[-1].inner_text()) == (sorted(set(values), reverse=is_falling), "")
    page.locator("#recordings").get_by_role("link", name="p2_click.wav").click()
    assert page.locator(":target h3").inner_text() == "p2_click.wav"


def test_play_sounds_one_event_and_the_sound_keeps_the_recordings_time(opened, path):
    page = opened(path, 1280)
    button = page.locator("#n1").get_by_role("button", name="Play").nth(1)
    start, end = (float(button.get_attribute(f"data-{edge}")) for edge in ("start", "end"))
    page.evaluate("document.querySelector('audio').playbackRate = 4")
    button.click()
    page.wait_for_function("(a = document.querySelector('audio')).paused && a.played.length")
    played = page.evaluate("[a.played.start(0), a.played.end(0)]")
    assert played[0] == pytest.approx(start, abs=0.05) and end <= played[1] < end + 2
    click = page.evaluate("""async () => {
        const bytes = await (await fetch(document.querySelector('#n3 audio').src)).arrayBuffer();
        const sound = await new OfflineAudioContext(1, 1, 8000).decodeAudioData(bytes);
        const samples = sound.getChannelData(0);
        return samples.indexOf(samples.reduce((a, b) => Math.max(a, b))) / 8000;
    }""")
    assert click == pytest.approx(3, abs=0.01)
