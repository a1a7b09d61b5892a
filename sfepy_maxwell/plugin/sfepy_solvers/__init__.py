"""Our terms under SfePy's own solvers: ts.stationary, ts.simple and ts.adaptive."""
