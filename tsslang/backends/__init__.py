"""The methods that solve a Problem, and the solvers that they run on."""
