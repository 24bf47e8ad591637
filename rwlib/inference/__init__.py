"""Named parameters, the optimiser, Laplace, intervals and Fit. Knows no whale."""
