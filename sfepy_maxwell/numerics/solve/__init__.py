"""Solving a nonlinear residual: the sum of its parts, Newton's method, and cutting a step."""
