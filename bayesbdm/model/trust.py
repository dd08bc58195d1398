"""What every report says of how far a production model can be trusted."""

# The figures are those of benchmarks/accuracy.py, and stand with their method in docs/trust.md.
TRUST = (
    "A production model leaves out recruitment and age structure. On 85 stocks that also have a "
    "full assessment, the best one that we know was typically out by a factor of 1.5 in B/Bmsy and "
    "in fishing pressure, and its 90% intervals held the assessment's value for 8 stocks in 10."
)
