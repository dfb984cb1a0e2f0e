"""James, Xue and Lesser: an information criterion for additive spline estimators."""
