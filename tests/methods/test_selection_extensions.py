import numpy as np
import pytest
from scipy.stats import kstest, spearmanr

import finpop
import plain
from finpop.designs.poisson import poisson
from finpop.designs.sampford import sampford
from finpop.designs.stratified import srs, stratified
from finpop.estimators.horvitz_thompson import horvitz_thompson
from finpop.estimators.selection.strategies import subset
from finpop.estimators.splines.backfitting import population_grid
from finpop.estimators.splines.sbll import sbll
from finpop.estimators.splines.strategies import spline
from finpop.papers.james.populations import additive_model
from finpop.variance.after_selection import with_interval
from support import block, population_of, small_frame

POPULATION = additive_model(np.random.default_rng(0), model=3, sigma=0.4, size=300, strata=3)
POPULATION.columns["z"] = 1 + POPULATION.columns["x1"]
NAMES = ["x1", "x2", "x5", "x8"]
X_ALL, Y_ALL = np.column_stack([POPULATION.columns[name] for name in NAMES]), POPULATION.columns["y"]
DESIGNS = {
    "srs": srs(POPULATION, n=40),
    "stratified": stratified(POPULATION, n=40, strata="stratum", shares={"1": 5, "2": 3, "3": 2}),
    "sampford": sampford(POPULATION, n=40, size="z"),
    "poisson": poisson(POPULATION, n=40, size="z"),
}


def chosen_in(values):
    return {j for j, name in enumerate(NAMES) if values[f"selected:{name}"][0]}


def plain_v_g(sampler, units, chosen):
    """Särndal, Swensson and Wretman's double sum on the g-weighted residuals, in the design's own form."""
    X, pi = np.column_stack([np.ones(300), X_ALL[:, sorted(chosen)]]), sampler.inclusion_probability[units]
    beta, x = plain.wls(X[units], Y_ALL[units], 1 / pi), X[units]
    a = x @ np.linalg.solve(x.T @ (x / pi[:, None]), X.sum(axis=0)) * (Y_ALL[units] - x @ beta) / pi
    delta = 1 - np.outer(pi, pi) / sampler.joint_probability(units)
    variance = -(delta * (a[:, None] - a) ** 2).sum() / 2 if sampler.design.fixed_size else a @ delta @ a
    return variance * (len(units) - 1) / (len(units) - X.shape[1]), X.sum(axis=0) @ beta


@pytest.mark.parametrize("search", ["forward", "best"])
@pytest.mark.parametrize("sampler", DESIGNS.values(), ids=DESIGNS)
def test_selection_on_the_generalised_v_g_equals_its_plain_version(sampler, search):
    samples = block(POPULATION, sampler)
    found = subset(samples, auxiliary=NAMES, search=search, mse_estimator="v_g").values

    def score(chosen):
        return plain_v_g(sampler, samples.units[0], chosen)[0]

    every = ({j for j in range(4) if code >> j & 1} for code in range(16))
    chosen = plain.stepwise(score, range(4), forward=True) if search == "forward" else min(every, key=score)
    assert chosen_in(found) == chosen
    assert (found["variance"][0], found["estimate"][0]) == pytest.approx(
        plain_v_g(sampler, samples.units[0], chosen)
    )


def test_the_jackknife_selects_again_without_each_unit():
    samples = block(POPULATION, DESIGNS["srs"])
    options = {"auxiliary": [f"x{j}" for j in range(1, 11)], "search": "forward", "mse_estimator": "v_d"}
    smaller = block(POPULATION, srs(POPULATION, n=39), [np.delete(samples.units[0], k) for k in range(40)])
    without = subset(smaller, **options).values
    assert len(set(without["model_size"])) > 1
    found = subset(samples, interval="jackknife", **options).values
    assert found["variance"][0] == pytest.approx((1 - 40 / 300) * 39 * without["estimate"].var())


def test_for_a_plain_total_the_jackknife_is_the_textbook_variance():
    samples = block(POPULATION, DESIGNS["stratified"], count=2)
    found = with_interval(samples, horvitz_thompson, "jackknife", 0).values["variance"]
    assert found == pytest.approx(horvitz_thompson(samples).values["variance"])


@pytest.mark.parametrize("sampler", DESIGNS.values(), ids=DESIGNS)
def test_for_a_plain_total_the_bootstrap_is_near_the_textbook_variance_and_interval(sampler):
    samples = block(POPULATION, sampler)
    found, naive = (
        with_interval(samples, horvitz_thompson, "bootstrap_t", 3999).values,
        horvitz_thompson(samples).values,
    )
    assert found["variance"] == pytest.approx(naive["variance"], rel=0.15)
    assert found["lower"] < found["estimate"] < found["upper"]
    assert found["upper"] - found["lower"] == pytest.approx(2 * 2.03 * np.sqrt(naive["variance"]), rel=0.1)


def test_the_bootstrap_equals_a_plain_loop_that_selects_again():
    samples = block(POPULATION, srs(POPULATION, n=30))
    options = {"auxiliary": NAMES, "selection": "forward", "knots": 1}
    found = spline(samples, interval="bootstrap_t", resamples=39, **options).values
    copies = population_of(
        **{name: values[samples.units[0]].repeat(10) for name, values in POPULATION.columns.items()}
    )
    rng, sampler = samples.stream.generator("pseudo-population", 0), srs(copies, n=30)
    rng.random(31)  # these round the weights, which here are whole
    resamples = [spline(block(copies, sampler, sampler.select([rng])), **options).values for _ in range(39)]
    errors = np.array([one["estimate"][0] for one in resamples]) - copies.numbers("y").sum()
    t = (
        errors
        / np.sqrt([one["variance"][0] for one in resamples])
        * np.sqrt(spline(samples, **options).values["variance"])
    )
    assert found["variance"][0] == pytest.approx(np.mean(errors**2))
    assert (found["lower"][0], found["upper"][0]) == pytest.approx(
        found["estimate"][0] - np.array([t.max(), t.min()])
    )


def test_the_census_bic_equals_its_plain_version():
    samples = block(POPULATION, DESIGNS["stratified"])
    units, w = samples.units[0], samples.weights[0]

    def bic(chosen):
        X = np.column_stack([np.ones(40), X_ALL[np.ix_(units, sorted(chosen))]])
        return w.sum() * np.log(
            np.average((Y_ALL[units] - X @ plain.wls(X, Y_ALL[units], w)) ** 2, weights=w)
        ) + len(chosen) * np.log(300)

    found = {
        kind: chosen_in(
            spline(samples, auxiliary=NAMES, selection="forward", knots=0, likelihood=kind).values
        )
        for kind in ["census", "rescaled"]
    }
    assert found["census"] == plain.stepwise(bic, range(4), forward=True) != found["rescaled"]


def plain_sbll(samples, chosen):
    """The total and the criterion, with one weighted line fitted at every point."""
    units, w, n = samples.units[0], samples.weights[0], samples.n
    blocks = {
        j: np.column_stack([X_ALL[:, j], np.maximum(X_ALL[:, j] - np.median(X_ALL[:, j]), 0)])
        for j in sorted(chosen)
    }
    X = np.column_stack([np.ones(300), *blocks.values()])
    beta = plain.wls(X[units], Y_ALL[units], w)
    fitted, freedom = np.full(300, beta[0]), 1
    for k, (j, columns) in enumerate(blocks.items()):
        x, pseudo = X_ALL[units, j], (Y_ALL - X @ beta + columns @ beta[1 + 2 * k : 3 + 2 * k])[units]
        h = 0.5 * X_ALL[:, j].std() * n**-0.2

        def smooth(values, at, x=x, h=h):
            return np.polyfit(x - at, values, 1, w=np.sqrt(w * np.exp(-(((x - at) / h) ** 2) / 2)))[1]

        fitted += [smooth(pseudo, at) for at in X_ALL[:, j]]
        freedom += sum(map(smooth, np.eye(n), x)) - 1
    residuals = (Y_ALL - fitted)[units]
    criterion = np.log(samples.variance(residuals[None])[0]) + freedom * np.log(n) / n
    return fitted.sum() + w @ residuals, criterion


@pytest.mark.parametrize("selection", ["forward", "backward"])
def test_sbll_equals_its_plain_version(selection):
    samples = block(POPULATION, DESIGNS["stratified"])
    found = sbll(samples, auxiliary=NAMES, selection=selection, knots=1).values
    chosen = plain.stepwise(
        lambda model: plain_sbll(samples, model)[1], range(4), forward=selection == "forward"
    )
    assert chosen_in(found) == chosen
    assert found["estimate"][0] == pytest.approx(plain_sbll(samples, chosen)[0], rel=1e-6)


def test_backward_sbll_leaves_a_full_model_with_more_degrees_of_freedom_than_units():
    found = sbll(
        block(POPULATION, DESIGNS["stratified"]), auxiliary=NAMES, selection="backward", bandwidth=0.05
    )
    assert len(chosen_in(found.values)) < len(NAMES)


def test_the_grid_of_a_large_population_keeps_its_totals():
    values = np.random.default_rng(0).gamma(2, size=20_000)
    grid, counts = population_grid(values)
    assert (counts.sum(), counts @ grid) == pytest.approx((20_000, values.sum()))


def test_correlated_auxiliaries_stay_uniform():
    columns = additive_model(np.random.default_rng(0), model=1, sigma=0.1, size=5000, correlation=0.5).columns
    assert kstest(columns["x4"], "uniform").pvalue > 0.001
    assert spearmanr(columns["x1"], columns["x9"]).statistic == pytest.approx(
        6 / np.pi * np.arcsin(0.25), abs=0.04
    )


TOWNS = small_frame().assign(town=lambda frame: frame.index**2 % 23)


def test_a_variance_proportional_to_the_auxiliary_gives_the_ratio_predictor():
    options = {"unit": "town", "auxiliary": "a", "variance_by": "a"}
    sample = finpop.plan(TOWNS, m=60, n=5, seed=1, **options).sample
    found = finpop.predict(sample, frame=TOWNS, response="y", **options).set_index("unit")
    a, observed = (
        frame.groupby(frame["town"].astype(str))[name].sum() for frame, name in [(TOWNS, "a"), (sample, "y")]
    )
    f = found["sampled"] / found["subunits"]
    ratio, observed = observed.sum() / (f @ a), observed.reindex(a.index, fill_value=0)
    assert found["prediction"].to_numpy() == pytest.approx(observed + (1 - f) * ratio * a)
    sigma2 = ((observed - f * ratio * a) ** 2 / (f * a))[f > 0].sum() / 4
    assert found["standard_error"].to_numpy() ** 2 == pytest.approx(
        sigma2 * (1 - f) * a * (1 + (1 - f) * a / (f @ a))
    )


def test_a_joint_plan_has_the_larger_error_variance_of_its_models():
    def plan(*models):
        return (
            finpop.plan(TOWNS, unit="town", auxiliary=models[0], also=models[1:], m=60)
            .units.set_index("unit")
            .sort_index()
        )

    assert plan("a", "a").equals(plan("a"))
    joint = plan("a", ["b", "y"])
    f, variances = (joint["to_draw"] / joint["subunits"]).to_numpy(), []
    for names in (["a"], ["b", "y"]):
        X = TOWNS.groupby(TOWNS["town"].astype(str))[names].sum().to_numpy()
        variances.append(
            (1 - f) * (1 + (1 - f) * np.einsum("ij,jk,ik->i", X, np.linalg.inv(X.T @ (X * f[:, None])), X))
        )
    assert joint["error_variance"].to_numpy() == pytest.approx(np.max(variances, axis=0))


@pytest.mark.parametrize("options", [{"variance_power": 2}, {"variance_by": "a", "variance_power": 200}])
def test_a_variance_power_that_cannot_apply_is_refused(options):
    with pytest.raises(finpop.FinpopError, match="variance power"):
        finpop.plan(TOWNS, m=60, unit="town", auxiliary="a", **options)


def test_a_plan_says_when_its_model_cannot_tell_units_apart():
    with pytest.warns(finpop.FinpopWarning, match="equally"):
        finpop.plan(TOWNS, m=60, unit="town", auxiliary="a", variance_by="a", variance_power=2)
