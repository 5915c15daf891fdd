import pytest

from analysis.report import page


@pytest.fixture
def quick_figures(monkeypatch):
    """Small, and in one format. The tests of the browser and the main job save them in full."""

    def save(figure, folder, name):
        figure.savefig(folder / f"{name}.png", dpi=30)

    monkeypatch.setattr(page, "save", save)
