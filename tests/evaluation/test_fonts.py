"""A user's labels in the figures."""

import warnings

import matplotlib
import pytest

from helpers import random_predictions
from lungsound.core.vocabulary import Task
from lungsound.evaluation import figures, plotting
from lungsound.evaluation.plotting import save_plot


@pytest.fixture
def installed(monkeypatch):
    """The fonts that the machine has beside matplotlib's default."""
    monkeypatch.setattr(plotting, "_installed", lambda: paths)
    paths = []
    plotting._warn_once.cache_clear()
    with matplotlib.rc_context({"font.family": ["DejaVu Sans"]}):
        plotting._drawable.cache_clear()
        yield paths
    plotting._drawable.cache_clear()


def drawn(label, folder):
    """The legend's first name and the first tick's, once saved without a missing glyph."""
    task = Task("", (label, "crackle", "wheeze", "both"), label)
    table = random_predictions().replace("normal", label).rename(columns={"p_normal": f"p_{label}"})
    areas = {name: {"auroc": 50, "interval_95": {"auroc": [40, 60]}} for name in task.classes}
    plots = (
        figures.roc_plot(table, task, "item", areas),
        figures.confusion_plot(table, task, "item"),
    )
    with warnings.catch_warnings(action="error"):
        for plot in plots:
            save_plot(plot, folder / "a.png", None, "", "", f"table {label}.csv")
    legend, ticks = (
        plots[0].figure.legends[0].get_texts(),
        plots[1].figure.axes[0].get_xticklabels(),
    )
    return legend[0].get_text().split(": ")[0].strip("\u200b"), ticks[0].get_text().strip("\u200b")


@pytest.mark.parametrize("label", ["_other", "râle", "хрип", "$x$"])
def test_a_label_shows_as_it_is(installed, tmp_path, label):
    assert drawn(label, tmp_path) == (label, label)


def test_letters_of_no_installed_font_are_spelt_in_latin_ones(installed, tmp_path, capsys):
    assert drawn("正常", tmp_path) == ("ZhengChang", "ZhengChang")
    assert capsys.readouterr().err.count("no installed font") == 1


def test_an_installed_font_supplies_what_the_default_lacks(installed, tmp_path):
    installed.append(f"{matplotlib.get_data_path()}/fonts/ttf/STIXGeneral.ttf")
    assert drawn("\N{SCRIPT SMALL G}", tmp_path) == ("\N{SCRIPT SMALL G}",) * 2
