"""The fast approximation by Laplace's method."""
