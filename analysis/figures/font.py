"""Matplotlib's own font, cut down to the scripts that our figures use.

Each PDF embeds its font, and reading all 6,000 glyphs and their tables is a third of a figure's
time. The whole font stays as the fallback, for a user's text in any other script.
"""

import functools
import os
import tempfile
from pathlib import Path

import matplotlib as mpl
from matplotlib.font_manager import FontProperties, findfont, fontManager

WHOLE, TRIMMED = "DejaVu Sans", "DejaVu Sans Latin and Greek"
FAMILY_ID, STYLE_ID = 1, 2
CHARACTERS = [*range(0x20, 0x100), *range(0x391, 0x3CA), *map(ord, "ᾱ₀₁₂₃–—‘’“”…→−≈≤≥∞")]


def font_settings() -> dict[str, list[str]]:
    """Those to draw with. There are none if the user has chosen a font, or it cannot be cached."""
    whole = findfont(FontProperties())
    if Path(whole).name != "DejaVuSans.ttf":
        return {}
    try:
        _register(str(whole))
    except (OSError, RuntimeError):
        return {}
    return {"font.family": [TRIMMED, WHOLE]}


@functools.cache
def _register(whole: str) -> None:
    path = Path(mpl.get_cachedir(), f"schelling-city-{mpl.__version__}-{sum(CHARACTERS)}.ttf")
    if not path.exists():
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            draft = Path(folder, path.name)
            _trim(whole, draft)
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    fontManager.addfont(path)


def _trim(whole: str, path: Path) -> None:
    from fontTools import subset

    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    with subset.load_font(whole, options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=CHARACTERS)
        subsetter.subset(font)
        # Another family, but the same PostScript name, by which editors of PDFs know the font.
        names = {FAMILY_ID: TRIMMED, STYLE_ID: "Regular"}
        for record in font["name"].names:
            record.string = names.get(record.nameID, record.string)
        font.save(path)
