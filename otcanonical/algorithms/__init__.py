"""The algorithm, problem, solver and result objects, in the manner of OpenTURNS."""
