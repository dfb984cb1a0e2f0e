import numpy as np
import pytest

from finpop.papers.silva_skinner.populations import NAMES, limeira_stand_in, loans, read_correlations
from support import ROOT, STUDIES, build, table

TABLE_3 = ROOT / "resources" / "published" / "silva_skinner" / "table_3.csv"


@pytest.mark.parametrize("seed", range(3))
def test_the_stand_in_has_what_the_paper_says_of_its_population(seed):
    columns = limeira_stand_in(np.random.default_rng(seed), correlations=TABLE_3).columns
    assert np.corrcoef([columns[name] for name in NAMES]) == pytest.approx(
        read_correlations(TABLE_3), abs=0.02
    )
    assert (len(columns["y"]), columns["y"].mean(), columns["y"].std(ddof=1)) == pytest.approx(
        (426, 194.34, 284.4), rel=1e-3
    )
    assert all(set(columns[f"x{number}"]) == {0, 1} for number in (1, 2, 3, 6, 7, 8, 9))
    assert all((columns[name] % 1 == 0).all() for name in ("x4", "x5", "x10"))
    assert not (columns["x2"] * columns["x3"]).any()


def test_the_missing_value_code_is_not_taken_for_a_number():
    population = loans()
    assert population.numbers("lines").max() < 1000
    assert f"({1989 - population.rows} incomplete" in population.provenance.description


def test_results_are_not_comparable_but_the_papers_own_arithmetic_is_judged(tmp_path):
    audit = table(build(STUDIES / "silva_skinner.yaml", tmp_path, replicates=5).path / "audit.csv")
    results = audit[audit["table"].isin(["Table 1", "Table 2"])]
    assert results.value_counts(["evidence", "verdict"]).to_dict() == {("stand_in", "not_comparable"): 120}
    assert results["reproduced"].notna().all()
    judged = audit[audit["verdict"] == "agrees"].value_counts("table").to_dict()
    assert judged == {"Efficiencies": 24, "Fixed subsets": 15, "Expected g-weights": 2}
    assert audit.loc[audit["verdict"] == "differs", "table"].tolist() == ["Best size"]
