"""A real city's policies under several preferences, and how well each preference fits the city."""

from analysis.reading.points import identifiers
from analysis.report.page import Page
from analysis.report.sections.view import View
from analysis.report.summary.results import Results
from analysis.report.summary.study import UNITS
from analysis.stats.policies import MAX_DRIFT


def policies(page: Page, results: Results, view: View) -> None:
    if not (study := results.study):
        return
    text = (
        f"A range runs from the least to the greatest result under the {len(study.fits)} "
        f"{study.cases}. {UNITS}\n"
        "Each result is a mean over the seeds, and each policy is set beside the same seeds "
        "with no policy. The council's outlay is what residents receive, less what they pay: a "
        "tax also rewards those who benefit their neighbours. The share who must move is the "
        "least that would turn today's city into the final one. A conclusion needs a difference "
        "of more than 0.01 that chance cannot explain."
    )
    measured = [name for name in study.rows if f"{name}_se" in study.rows]
    columns = [*identifiers(results.stored), "case", "words", "seeds"]
    columns += [column for name in measured for column in (name, f"{name}_se")]
    tables = {"study": study.rows[columns], "study_groups": study.by_group}
    csv = {name: rows.rename(columns={"words": "policy_in_words"}) for name, rows in tables.items()}
    page.table("What each policy does", text, study.table(), **csv)


def fit(page: Page, results: Results, view: View) -> None:
    if not (study := results.study):
        return
    text = (
        "The drift is how far the dissimilarity moves from today's with no policy. A plausible "
        f"preference should leave the city near its census, which we take to mean within "
        f"{MAX_DRIFT}. This is a check and no calibration, since different preferences can fit "
        "one city. The last columns give the dissimilarity at the end."
    )
    page.table("How well each preference fits", text, study.fit_table())
