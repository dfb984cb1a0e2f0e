"""Additive spline estimators: James, Xue and Lesser."""
