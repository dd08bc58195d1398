"""What every report says of how far a production model can be trusted."""

# The figures are those of benchmarks/accuracy.py, and stand with their method in docs/trust.md.
TRUST = (
    "A production model leaves out recruitment and age structure. On 112 stocks that also have a "
    "full assessment, the best one that we know was typically out by a factor of 1.4 in B/Bmsy and "
    "in fishing pressure. Its own 90% intervals held the assessment's value for 8 stocks in 10, "
    "and for 9 in 10 with structural error."
)
