"""LBB, the length-based Bayesian biomass estimator."""
