"""The parts whose forces make up a nonlinear residual. `part.py` says what a part is."""
