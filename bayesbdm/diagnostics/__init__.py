"""Checks of a fit, the tables behind them, and the array functions beneath those."""

from bayesbdm.diagnostics.all_checks import check
from bayesbdm.diagnostics.checklist import Acceptance, acceptance
from bayesbdm.diagnostics.convergence import Checks
from bayesbdm.diagnostics.indices import goodness_of_fit, loo, pointwise_loo, residuals
from bayesbdm.diagnostics.one_step import one_step_ahead, process_residuals, residual_tests
from bayesbdm.diagnostics.priors import (
    PriorPredictive,
    prior_predictive,
    prior_sensitivity,
    prior_update,
)
from bayesbdm.diagnostics.series import (
    RunsTest,
    adjusted_mase,
    mase,
    mohns_rho,
    peel_errors,
    ppmr,
    ppvr,
    rmse,
    runs_test,
    sdnr,
)

__all__ = [
    "Acceptance",
    "Checks",
    "PriorPredictive",
    "RunsTest",
    "acceptance",
    "adjusted_mase",
    "check",
    "goodness_of_fit",
    "loo",
    "mase",
    "mohns_rho",
    "one_step_ahead",
    "peel_errors",
    "pointwise_loo",
    "ppmr",
    "ppvr",
    "prior_predictive",
    "prior_sensitivity",
    "prior_update",
    "process_residuals",
    "residual_tests",
    "residuals",
    "rmse",
    "runs_test",
    "sdnr",
]
