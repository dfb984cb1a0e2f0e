"""The prediction error of a survey-weighted model: its estimators and its true value."""
