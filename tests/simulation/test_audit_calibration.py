import numpy as np
import pytest

from benchmarks.calibration import cross_audit
from support import build

SIZES = list(range(10, 40, 2))
TABLE = {"title": "x", "published": "printed.csv", "labels": {"Bias": {"measure": "bias"}}}
REGENERATED = {
    "population": {"method": "james_model", "model": 1, "sigma": "$n", "size": 120},
    "design": {"method": "srs", "n": "$n"},
    "further_populations": {"count": 10},
}


@pytest.mark.parametrize("changes", [{}, REGENERATED], ids=["original", "regenerated"])
def test_z_is_near_standard_normal_when_the_published_values_are_another_seeds(workspace, changes):
    (workspace.studies / "printed.csv").write_text(
        "n,Bias,standard_error\n" + "".join(f"{n},1.00,1.00\n" for n in SIZES)
    )
    original = {"population": {"method": "file", "path": "frame.csv", "evidence": "original"}}
    common = {
        "grid": {"n": SIZES},
        "replicates": 150,
        "strategies": {"ht": "horvitz_thompson"},
        "tables": {"t": TABLE},
    }
    path = workspace.study(**common | original | changes)
    runs = {seed: build(path, workspace.path / f"seed-{seed}", seed=seed).path.parent for seed in range(4)}
    z = np.array([cell["z"] for cell in cross_audit(path, runs, "as_printed")])
    assert len(z) == 12 * 30
    assert z.std() == pytest.approx(1, abs=0.2)
    assert np.mean(np.abs(z) > 3) < 0.025
    doubled = [
        cell["verdict"] for cell in cross_audit(path, runs, "as_printed", factor=2) if not cell["is_bias"]
    ]
    assert set(doubled) == {"differs"}
