"""The report's sentences, digits and small charts."""

from collections import Counter
from dataclasses import replace

import pytest

from finpop.audit.tables import cell_of
from finpop.audit.tally import Tally
from finpop.report.answers import verdict_on
from finpop.report.charts import z_histogram
from finpop.report.markup import latex, markdown
from finpop.report.tables import rebuilt_text


def counted(*tables, differs=0, **further):
    cells = Counter(agrees=100 * len(tables), differs=differs)
    return replace(Tally("", +cells, Counter(), 0, 0, Counter(), tables=Counter(tables)), **further)


WRONG = counted("inconsistent", differs=30)


@pytest.mark.parametrize(
    ("readings", "verdict"),
    [
        ([counted("consistent", differs=2)], "Reproduced"),
        ([counted("consistent", "undecided")], "Reproduced where it can be judged"),
        ([counted("undecided")], "Too imprecise to judge"),
        ([counted("consistent", "inconsistent", differs=1)], "Not fully reproduced"),
        ([counted("inconsistent", differs=200)], "Not reproduced"),
        ([WRONG, counted("consistent")], "Reproduced only after changes"),
        ([WRONG, counted("consistent", is_guess=True)], "Reproduced"),
        ([counted(simulated=Counter(not_comparable=9))], "Cannot be checked without its data"),
        ([counted(stand_in_claims=Counter(fails=3))], "Cannot be checked without its data"),
        ([counted()], "No printed numbers to check"),
    ],
)
def test_a_papers_verdict_follows_from_those_on_its_tables(readings, verdict):
    assert verdict_on([readings]) == verdict


def test_one_study_that_fails_decides_for_its_paper():
    assert verdict_on([[counted("consistent")], [WRONG]]) == "Not fully reproduced"


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1234567.8, 12345.6, "1,235,000 (12,000)"),
        (94.234, 0.73, "94.23 (0.73)"),
        (-0.00004, 0.2, "0.00 (0.20)"),
        (3.0, 0, "3"),
    ],
)
def test_a_number_has_the_digits_that_its_error_supports(value, error, text):
    assert rebuilt_text(cell_of(value, error, None)) == text


def test_markup_is_escaped():
    assert latex("50% of a_b & \\x\n[1]") == r"50\% of a\_b \& \textbackslash{}x {[}1{]}"
    assert markdown("a|b <i> [x](y)") == r"a\|b &lt;i&gt; \[x\](y)"


def test_the_histogram_marks_exactly_the_cells_that_differ():
    bins = z_histogram([0, 3, -3, 3.01, -3.01, 99])
    assert sum(one["count"] for one in bins if one["differs"]) == 3
    assert sum(one["expected"] for one in bins) == pytest.approx(6)
