import pytest

from analysis.report import page


@pytest.fixture
def quick_figures(monkeypatch):
    """Small, not laid out, and in one format. The browser and main job tests save them in full."""

    def save(figure, folder, name):
        figure.set_layout_engine(None)
        figure.savefig(folder / f"{name}.png", dpi=30)

    monkeypatch.setattr(page, "save", save)
