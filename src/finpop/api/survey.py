"""`Survey`: a real sample with its design and its steps."""

import inspect
import os
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from itertools import starmap
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from finpop.api.estimation import Estimate, estimate_of
from finpop.api.fitting import Fit
from finpop.core.arguments import ColumnNames, check_count, names_of
from finpop.core.designs import SinglePsu
from finpop.core.errors import FinpopError, option
from finpop.core.limits import FoldsOrOne, Imputations, Resamples, within_limits
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import STEPS
from finpop.core.sample import Sample
from finpop.estimands.contrasts import Contrasts
from finpop.estimands.options import Family
from finpop.estimands.standardised import Standard
from finpop.frames.columns import Table
from finpop.steps.subsample import subsample
from finpop.steps.weight_table import weights_after
from finpop.survey.auxiliaries import Knowledge
from finpop.survey.column_arguments import Column, Columns, Naming
from finpop.survey.description import DesignFile, HowDrawn, described_by, resolve
from finpop.survey.estimating import Estimating, reading_for
from finpop.survey.history import History
from finpop.survey.public_file import write_survey
from finpop.survey.real_sample import RealSample
from finpop.survey.replicate_columns import Scale, scales_of
from finpop.survey.requests import INTERVALS, Requests, confidence_of, standard_of
from finpop.survey.steps import plausible, shown_data
from finpop.survey.strategy_choice import REFERENCE, StrategyChoice
from finpop.survey.variance_choice import VarianceChoice
from finpop.variance.after_selection import Interval
from finpop.variance.inference import Reference
from finpop.variance.resamples import Centre
from finpop.weighting.distances import Distance
from finpop.weighting.trimming import Rule


class Survey:
    """A sample with its design. It is immutable: each step, such as `calibrate`, gives a new one.

    Every variance goes back through those steps, in their order. A Series can stand for any column of the sample.
    A survey can be pickled with its steps, as can any function of yours among them that has a name in a module.

    Parameters
    ----------
    data : DataFrame
        Of pandas or polars, with a row for each sampled unit. One from `draw` or `calibrate` carries its design.
    weight : str, optional
        The design weights. Giving them sets aside any design that the data carry.
    strata : str or list of str, optional
        Several columns are crossed.
    psu, population_psus : str or list of str, optional
        For each stage, the sampling units, and their number in the population for a finite population correction.
    household : str, optional
        The column that says which rows live together, for every step to use. Without `psu`, the households are the
        PSUs. Give each member a row, also those who did not respond.
    drawn : {"with_replacement", "without_replacement", "poisson"}, optional
        By default the first. The other two take each weight for an inverse inclusion probability.
    single_psu : {"fail", "remove", "certainty", "adjust", "average"}, optional
        What a stratum with one PSU adds to a variance. By default it is an error.
    expected_size : float, optional
        The sum of all inclusion probabilities, for the strategies that need it.
    design_file : path, optional
        The design that `finpop draw` or `finpop calibrate` wrote.
    variance : {"linearised", "jackknife", "brr", "sdr", "bootstrap", "brewer"}, optional
        The kind of variance estimate. By default it is linearised.
    fay : float, optional
        Fay's factor, for BRR.
    replicate_weights : str or list of str, optional
        A regular expression for their columns, or the names. `variance` says their kind.
    replicate_scale : float, str or list, optional
        The factor on their squared deviations, such as "4/80", if it is not that kind's usual one. Or one for each.
    replicate_centre : {"replicates", "estimate"}, optional
        What those deviations are from. By default the replicates' mean, and for "sdr" the full estimate.
    resamples, seed : int, optional
        For the bootstrap. By default, 500 and 1.
    categorical : str or list of str, optional
        Numeric columns that are codes.
    drop_missing : bool
        Whether to go on without the rows that lack a value in use. By default they are an error.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> data = pd.DataFrame({"w": 10, "answered": [1, 1, 1, 0], "y": [2, 4, 6, None]})
    >>> survey = finpop.Survey(data, weight="w", drawn="without_replacement").adjust("answered")
    >>> survey.estimate("y", statistic="total").table["estimate"].tolist()
    [160.0]
    """

    @within_limits
    def __init__(
        self,
        data: pd.DataFrame,
        *,
        weight: Column | None = None,
        strata: Columns | None = None,
        psu: Columns | None = None,
        population_psus: Columns | None = None,
        household: Column | None = None,
        drawn: HowDrawn | None = None,
        single_psu: SinglePsu | None = None,
        expected_size: float | None = None,
        design_file: DesignFile = None,
        variance: str | None = None,
        fay: float | None = None,
        replicate_weights: ColumnNames | None = None,
        replicate_scale: Scale | None = None,
        replicate_centre: Centre | None = None,
        resamples: Resamples | None = None,
        seed: int | None = None,
        categorical: ColumnNames = (),
        drop_missing: bool = False,
    ) -> None:
        naming = Naming(Table(data.copy(deep=False) if isinstance(data, pd.DataFrame) else data, "sample"))
        columns = naming.one("weight", weight), naming.crossed("strata", strata)
        stages = naming.several("psu", psu), naming.several("population_psus", population_psus)
        homes = naming.one("household", household)
        described = resolve(
            data, described_by(*columns, *stages, drawn, single_psu, expected_size), design_file
        )
        if seed is not None:
            check_count("the seed", seed, 0)
        pattern = replicate_weights if isinstance(replicate_weights, str | None) else tuple(replicate_weights)
        choice = VarianceChoice(
            variance, fay, resamples, pattern, scales_of(replicate_scale), replicate_centre
        )
        given = RealSample.of(naming.table, described, drop_missing=drop_missing, household=homes)
        self._history = History.of(given, choice, seed, names_of(categorical), drop_missing)

    @property
    def data(self) -> pd.DataFrame:
        """The sample's rows, those without weight too, with the values and the columns that its steps have set."""
        return shown_data(self._history.final.weighted)

    @property
    def weights(self) -> pd.Series:
        """The weights after every step. A non-respondent has 0."""
        final = self._history.final
        return pd.Series(final.weighted.weights, final.table.frame.index, name="weight", copy=True)

    @property
    def weight_table(self) -> pd.DataFrame:
        """What each step did to the weights: their count, sum, range, coefficient of variation and design effect.

        The design effect is Kish's, which is 1 + cv^2. Rows without weight do not count.
        """
        return pd.DataFrame(starmap(weights_after, self._history.after_each_step()))

    def _with(self, history: History) -> Self:
        survey = copy(self)
        survey._history = history
        return survey

    def _as_reference(self) -> Sample:
        return self._history.prepared().as_reference()

    def apply(self, method: str | Callable[..., Any], **options: Any) -> Self:
        """Take any step that a study can take, by the same name and with the same options.

        Parameters
        ----------
        method : str or function
            One of nonresponse, adjust, calibrate, trim, derive, impute and winsorise. Or a step of your own, as a
            function or as ``"file.py:function"``.
        **options
            Those of the step in a study file. What a study simulates or knows must be given here: `responded` names
            the column that says who responded, `frame` or `totals` describes the population, and `to` is another
            Survey. A step that draws at random takes a `seed`.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "y": [2, 4, 6, 110]})
        >>> finpop.Survey(data, weight="w").apply("winsorise", response="y", above=10).data["y"].tolist()
        [2.0, 4.0, 6.0, 20.0]
        """
        if not (callable(method) or isinstance(method, str)):
            raise FinpopError(f"a step is a name or a function, unlike {method!r:.40}; apply one at a time")
        if method not in STEPS or Trait.NEEDS_TOTALS not in STEPS[str(method)].traits:
            return self._with(self._history.applied(method, options))
        sources = [options.pop(name) for name in ("totals", "frame", "to") if name in options]
        if len(sources) != 1:
            raise FinpopError(f"give one of {option('totals')}, {option('frame')} and {option('to')}")
        (source,) = sources
        known = source._as_reference() if isinstance(source, Survey) else source
        return self._with(self._history.calibrated(known, options))

    def adjust(
        self,
        responded: Column,
        *,
        by: Columns | None = None,
        predictors: Columns | None = None,
        eligible: Column | None = None,
    ) -> Self:
        """Adjust the weights for unit non-response. Non-respondents stay in the design, and need no responses.

        Parameters
        ----------
        responded : str
            A column of yes and no, true and false, or 1 and 0.
        by : str or list of str, optional
            Respondents take on the weight of their class. With neither this nor `predictors`, there is one class.
        predictors : str or list of str, optional
            Each weight is divided by the probability from a weighted logistic model on these.
        eligible : str, optional
            A column of yes and no, which is empty where that is unknown. The unknown first pass their weight to all
            the others, by the same classes or model. The ineligible then leave with theirs.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "answered": [1, 1, 1, 0], "sex": ["f", "f", "m", "m"]})
        >>> finpop.Survey(data, weight="w").adjust("answered", by="sex").weights.tolist()
        [10.0, 10.0, 20.0, 0.0]
        """
        return self.apply("adjust", responded=responded, by=by, predictors=predictors, eligible=eligible)

    def subsample(
        self, selected: Column, *, strata: Columns | None = None, probability: Column | None = None
    ) -> Self:
        """Take a second phase. The other rows stay in the design, and need no responses.

        Parameters
        ----------
        selected : str
            A column of yes and no, true and false, or 1 and 0.
        strata : str or list of str, optional
            A fixed number of single units was drawn in each. Without `probability`, that was at random.
        probability : str, optional
            Each unit's chance of selection, given the first phase. Without `strata`, each was drawn on its own.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "examined": [1, 0, 1, 0]})
        >>> finpop.Survey(data, weight="w").subsample("examined").weights.tolist()
        [20.0, 0.0, 20.0, 0.0]
        """
        naming = Naming(self._history.final.table)
        column = naming.one("selected", selected)
        classes = naming.several("strata", strata)
        step = partial(
            subsample, selected=column, strata=classes, probability=naming.one("probability", probability)
        )
        within = f" within {', '.join(classes)}" if classes else ""
        return self._with(self._history.then(f"second phase{within}", step, naming))

    def calibrate(
        self,
        totals: "pd.DataFrame | Survey",
        *,
        auxiliary: ColumnNames = (),
        distance: Distance = "linear",
        bounds: Sequence[float] | None = None,
        household: Column | None = None,
    ) -> Self:
        """Calibrate the weights to known totals.

        Parameters
        ----------
        totals : DataFrame or Survey
            With the columns variable, level and total. Or a frame with a row for each unit of the population. Or
            this survey's first phase, or an independent survey, whose estimates then add their variance.
        auxiliary : str or list of str, optional
            The columns of the frame or the survey to calibrate on, besides its size. For a frame, all by default.
        distance : {"linear", "raking", "logit"}
            How the change of the weights is measured. The last needs `bounds`.
        bounds : pair of float, optional
            The limits of the factor on each weight.
        household : str, optional
            By default the survey's. The members of each get one factor on their weights, and a further column `counts`
            may mark the totals of households.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "sex": ["f", "f", "m", "m"]})
        >>> totals = pd.DataFrame({"variable": "sex", "level": ["f", "m"], "total": [24, 18]})
        >>> finpop.Survey(data, weight="w").calibrate(totals).weights.round(6).tolist()
        [12.0, 12.0, 9.0, 9.0]
        """
        return self.apply(
            "calibrate",
            totals=totals,
            auxiliary=auxiliary,
            distance=distance,
            bounds=bounds,
            household=household,
        )

    def trim(self, rule: Rule) -> Self:
        """Cap the weights, and share the excess among the others. Totals from a calibration then hold only roughly.

        Parameters
        ----------
        rule : {"4avg", "3.5med", "1.5iqr", "hill"}
            The cap is 4 means, 3.5 medians, 1.5 interquartile ranges above the upper quartile, or the start of a
            Pareto tail. Every resample keeps the whole sample's cap, times its own factor on each unit.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": [10, 10, 10, 10, 55]})
        >>> finpop.Survey(data, weight="w").trim("3.5med").weights.tolist()
        [15.0, 15.0, 15.0, 15.0, 35.0]
        """
        return self.apply("trim", rule=rule)

    @within_limits
    def impute(
        self,
        response: ColumnNames,
        *,
        method: Any,
        predictors: Columns | None = None,
        by: Columns | None = None,
        where: Column | None = None,
        imputations: Imputations = 1,
        seed: int | None = None,
    ) -> Self:
        """Fill the gaps in a column. Every estimate that uses it then has the imputation in its variance.

        If the column is the same throughout each household, all the members of one get the same value.

        Parameters
        ----------
        response : str or list of str
            The gaps of several are filled from one donor, which has them all. For each, `data` gains the column
            ``<response>_imputed``, which marks its gaps.
        method : {"mean", "ratio", "regression", "hot_deck", "nearest", "matching"} or a scikit-learn regressor
            The first three are weighted predictions. The next three copy a donor's value: one drawn at random by its
            weight, the nearest in the standardised predictors, or the nearest in the regression's prediction.
        predictors : str or list of str, optional
            For all but "mean" and "hot_deck". They must be complete.
        by : str or list of str, optional
            Each combination of their values is a class, with its own model and donors.
        where : str, optional
            A condition, such as ``job == 'yes'``, for a question that some were not asked. The other rows are left
            alone, and estimates leave out their gaps.
        imputations : int
            With several, each is drawn at random, and results are pooled by Rubin's rules. `data` then keeps the gaps,
            and has the versions as ``<response>_1`` and so on.
        seed : int, optional
            By default the survey's, or else 1.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "x": [1, 2, 3, 4], "y": [2, 4, 6, None]})
        >>> finpop.Survey(data, weight="w").impute("y", method="ratio", predictors="x").data["y"].tolist()
        [2.0, 4.0, 6.0, 8.0]
        """
        return self.apply(
            "impute",
            response=names_of(response),
            where=where,
            using=method,
            predictors=predictors,
            by=by,
            imputations=imputations,
            seed=seed,
        )

    def plausible_values(self, name: str, columns: ColumnNames) -> Self:
        """Take several columns as versions of one variable, whose estimates are then pooled by Rubin's rules.

        Parameters
        ----------
        name : str
            For the new variable. It can be a response, a domain or a term of a model.
        columns : list of str
            Plausible values, or imputations that were made elsewhere. The versions of several variables go together
            in their order.

        Returns
        -------
        Survey
            A new one, with this step.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "pv1": [1, 2, 3, 6], "pv2": [2, 3, 5, 6]})
        >>> survey = finpop.Survey(data, weight="w").plausible_values("score", ["pv1", "pv2"])
        >>> survey.estimate("score", statistic="mean").table["estimate"].tolist()
        [3.5]
        """
        versions = names_of(columns)
        step = partial(plausible, name=name, columns=versions)
        return self._with(self._history.then(f"{name} from {len(versions)} plausible values", step))

    @within_limits
    def estimate(
        self,
        response: Columns | None = None,
        *,
        statistic: str | Callable[..., Any] | Sequence[str | Callable[..., Any]] = (),
        by: Columns | None = None,
        where: Column | None = None,
        probability: float | Sequence[float] = (),
        denominator: Column | None = None,
        contrast: Contrasts | None = None,
        standardise: Standard | pd.DataFrame | None = None,
        strategy: str | Callable[..., Any] | None = None,
        auxiliary: ColumnNames = (),
        frame: pd.DataFrame | None = None,
        totals: pd.DataFrame | None = None,
        learner: Any = None,
        cross_fit: FoldsOrOne | None = None,
        interval: str | None = None,
        design_effect: Reference = "without_replacement",
        level: float = 0.95,
        df: float | None = None,
        variance: str | Callable[..., float] | None = None,
        fay: float | None = None,
        resamples: Resamples | None = None,
        seed: int | None = None,
        drop_missing: bool = False,
        **options: Any,
    ) -> Estimate:
        """Estimate statistics of each response, with their standard errors and intervals.

        Parameters
        ----------
        response : str or list of str
            The columns to estimate from. A statistic that names its own columns needs none.
        statistic : str, function or list, optional
            Any estimand of a study: total, mean, proportion, ratio, quantile, gini, poverty, coefficients, or a
            function of your own. By default the total, and the mean or the proportions.
        by : str or list of str, optional
            Each combination of their values is a domain.
        where : str, optional
            A condition, such as ``age >= 18``. The other rows stay in the design.
        probability : float or list of float, optional
            Of a quantile.
        denominator : str, optional
            Of a ratio.
        contrast : str, dict or list, optional
            Such as ``"m - f"``, or ``{"a": 0.5, "b": 0.5, "c": -1}``. The names are domains, responses or categories.
        standardise : dict or DataFrame, optional
            A standard population, such as ``{"age": {"20-39": 0.4, "40+": 0.6}}``, or as a table of totals.
        strategy : str or function, optional
            Any strategy of a study that estimates an estimand, such as "greg" or "spline", or a function of your own.
            By default "ht", the weighted estimator, or "greg" if there are auxiliaries.
        auxiliary : str or list of str, optional
            The strategy's variables.
        frame, totals : DataFrame, optional
            Their values for every unit of the population, or their totals.
        learner, cross_fit : optional
            A scikit-learn regressor for the strategy "learner", and its number of folds.
        interval : str, optional
            For a proportion "korn_graubard", "nchs" or "logit", and for a quantile "woodruff" or "svyquantile". For a
            strategy that chooses variables, "bootstrap_t", "jackknife", "bootstrap" or "naive". The first of each is
            the default.
        design_effect : {"without_replacement", "with_replacement"}
            How the simple random sample is drawn that the variance is set against.
        level : float
            Of the intervals.
        df : float, optional
            Their degrees of freedom. By default a domain's PSUs less its strata, or its replicate weights' rank less 1.
        variance, fay, resamples, seed, drop_missing : optional
            As for the survey, for this call alone. A `variance` may also be a function of your own.
        **options
            Further options of the statistic or the strategy, as in a study file, such as the `line` of poverty or the
            `knots` of a spline. A strategy's `reference` is another Survey.

        Returns
        -------
        Estimate
            Its `table` has a row for each estimate.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "sex": ["f", "f", "m", "m"], "y": [2, 4, 6, 10]})
        >>> means = finpop.Survey(data, weight="w").estimate("y", statistic="mean", by="sex")
        >>> means.table["estimate"].tolist()
        [3.0, 8.0]
        """
        survey = self._history.prepared(variance, fay, resamples, seed, drop_missing=drop_missing)
        naming = Naming(self._history.final.table)
        reference = options.get(REFERENCE)
        if isinstance(reference, Survey):
            options[REFERENCE] = REFERENCE
        if "income" in options and statistic == "poverty":
            if response is not None:
                raise FinpopError(f"{option('income')} is another name for {option('response')}; give one")
            response = options.pop("income")
        requests = Requests(
            naming.several("response", response),
            [statistic] if callable(statistic) or isinstance(statistic, str) else list(statistic),
            np.ravel(probability).tolist(),
            naming.one("denominator", denominator),
            naming.several("by", by),
            naming.condition(where),
            contrast,
            standard_of(standardise),
            interval if interval in INTERVALS else None,
            options,
        )
        requests.say_if_hidden(inspect.unwrap(Survey.estimate).__kwdefaults__ or ())
        chosen = StrategyChoice.of(strategy, names_of(auxiliary), learner, cross_fit, resamples, options)
        if REFERENCE in chosen.call.options and not isinstance(reference, Survey):
            raise FinpopError(
                "the reference must be a `finpop.Survey`, which holds its weights and its design"
            )
        categorical = self._history.categorical
        serves_a_function = chosen.call.is_users or survey.choice.is_a_function
        estimating = Estimating(
            survey,
            reading_for(naming.table, naming.added, requests, categorical),
            requests,
            Knowledge(chosen, frame, totals, categorical, survey.drop_missing, serves_a_function),
            confidence_of(level, df, design_effect),
            None if interval in INTERVALS else cast(Interval | None, interval),
            reference._as_reference() if isinstance(reference, Survey) else None,
        )
        return estimate_of(estimating)

    @within_limits
    def fit(
        self,
        formula: str,
        *,
        family: Family = "linear",
        by: Columns | None = None,
        where: Column | None = None,
        contrast: Contrasts | None = None,
        level: float = 0.95,
        df: float | None = None,
        variance: str | None = None,
        fay: float | None = None,
        resamples: Resamples | None = None,
        seed: int | None = None,
        drop_missing: bool = False,
    ) -> Fit:
        """Fit a survey-weighted model, as R's `svyglm` does.

        Parameters
        ----------
        formula : str
            Such as ``y ~ age + region``.
        family : {"linear", "logistic"}
            A logistic model is of the chance of yes, true or 1.
        contrast : str, dict or list, optional
            Among the terms, or among the domains.
        df : float, optional
            The intervals' degrees of freedom. By default as for `estimate`, less one for each further coefficient.
        by, where, level, variance, fay, resamples, seed, drop_missing : optional
            As for `estimate`.

        Returns
        -------
        Fit
            Its `table` has a row for each term in each domain.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> data = pd.DataFrame({"w": 10, "x": [0, 0, 1, 1], "y": [2, 4, 6, 10]})
        >>> finpop.Survey(data, weight="w").fit("y ~ x").table["estimate"].round(6).tolist()
        [3.0, 5.0]
        """
        result = self.estimate(
            statistic="coefficients",
            formula=formula,
            family=family,
            by=by,
            where=where,
            contrast=contrast,
            level=level,
            df=df,
            variance=variance,
            fay=fay,
            resamples=resamples,
            seed=seed,
            drop_missing=drop_missing,
        )
        rows = [row | {"statistic": "coefficient"} for row in result.rows]
        return Fit(formula, family, level, result.variance, rows)

    @within_limits
    def write(
        self,
        path: str | os.PathLike[str],
        *,
        variance: str | None = None,
        resamples: Resamples | None = None,
        seed: int | None = None,
    ) -> None:
        """Write the survey as a file that others can analyse, and print the R code that opens it.

        The file has the rows of `data`, ``calibrated_weight``, and replicate weights that repeat every step which
        changed the weights. Beside it is its design file, so that ``Survey(read_table(path))`` opens it. What the
        replicate weights cannot carry, such as the variance of a single imputation, is said there and in a warning.

        Parameters
        ----------
        path : path
            It ends in .csv, .tsv, .parquet, .xlsx, .dta or .sav. Only a file that `write` made is replaced.
        variance : {"jackknife", "brr", "sdr", "bootstrap"}, optional
            The kind of replicate weights. By default the survey's own, if that is one of these. Otherwise the
            jackknife for up to 200 PSUs, and the bootstrap for more.
        resamples, seed : int, optional
            For the bootstrap. By default the survey's, or else 500 and 1.

        Examples
        --------
        >>> import finpop, pandas as pd, tempfile
        >>> data = pd.DataFrame({"w": 10, "answered": [1, 1, 1, 0], "y": [2, 4, 6, None]})
        >>> path = tempfile.mkdtemp() + "/public.csv"
        >>> finpop.Survey(data, weight="w").adjust("answered").write(path)  # doctest: +ELLIPSIS
        library(survey)
        ...
        >>> finpop.Survey(finpop.read_table(path)).estimate("y", statistic="total").table["estimate"].round().tolist()
        [160.0]
        """
        print(write_survey(self._history, Path(path), variance, resamples, seed))

    def __repr__(self) -> str:
        sample = self._history.final.weighted
        psus = len(sample.clusters.psus)
        strata = len(sample.clusters.strata)
        design = f"{len(sample.units):,} rows in {psus:,} PSUs and {strata:,} {'stratum' if strata == 1 else 'strata'}"
        lines = [f"Survey of {design}", *(f"  {line}" for line in self._history.lines)]
        weights = sample.weights[sample.rows]
        range_ = f"from {weights.min():,.6g} to {weights.max():,.6g}"
        return "\n".join([*lines, f"{len(weights):,} weights {range_}, with the sum {weights.sum():,.8g}"])
