"""The fields of SciPy's tests and of statsmodels' fits, known by their attributes."""

from __future__ import annotations

from typing import Any

import numpy as np

INTERCEPTS = ("Intercept", "const")


def comes_from(value: Any, *packages: str) -> bool:
    return str(type(value).__module__).partition(".")[0] in packages


def is_test(value: Any) -> bool:
    return comes_from(value, "scipy", "statsmodels") and hasattr(value, "pvalue")


def is_fit(value: Any) -> bool:
    return comes_from(value, "statsmodels") and hasattr(value, "params")


def fields_of_test(test: Any, alpha: float) -> dict[str, Any]:
    fields = {"p": test.pvalue}
    if hasattr(test, "statistic"):
        fields["statistic"] = test.statistic
    kind = type(test).__name__
    if kind == "LinregressResult":
        return {"estimate": test.slope, **fields}
    if kind == "PearsonRResult":
        lower, upper = test.confidence_interval(1 - alpha)
        return {"estimate": test.statistic, "p": test.pvalue, "lower": lower, "upper": upper}
    if kind == "TtestResult" and hasattr(test, "_estimate"):
        fields = {"estimate": test._estimate, "se": test._standard_error, "df": test.df, **fields}
        # The worker finds a two-sided interval in a fraction of SciPy's time.
        if np.any(test._alternative):
            fields["lower"], fields["upper"] = test.confidence_interval(1 - alpha)
    return fields


def fields_of_fit(fit: Any) -> dict[str, Any]:
    names = getattr(fit.params, "index", None)
    if names is None:
        names = getattr(fit.model.data, "param_names", None) or fit.model.exog_names
    terms = ["intercept" if name in INTERCEPTS else str(name) for name in names]
    if len(terms) != np.size(fit.params):
        terms = [str(position) for position in range(np.size(fit.params))]
    columns = {"estimate": fit.params, "se": fit.bse, "statistic": fit.tvalues, "p": fit.pvalues}
    fields: dict[str, Any] = {
        field: dict(zip(terms, np.ravel(values).tolist())) for field, values in columns.items()
    }
    if getattr(fit, "use_t", False):
        # With clusters, the tests use fewer degrees of freedom than the residuals have.
        fields["df"] = getattr(fit, "df_resid_inference", fit.df_resid)
    return fields
