"""Weights adjusted by the response rates in the leaves of a regression tree."""

from sklearn.tree import DecisionTreeRegressor


def tree(sample, weights, predictors: list[str], leaf: int, cp: float):
    x, responded = sample[predictors].to_numpy(), sample["responded"].to_numpy(float)
    # As in R's rpart: a node of three leaves' size may split, and cp is a share of the whole spread.
    limits = {"min_samples_leaf": leaf, "min_samples_split": 3 * leaf, "ccp_alpha": cp * responded.var()}
    return weights / DecisionTreeRegressor(**limits, random_state=0).fit(x, responded).predict(x)
