"""The worst copula of known laws, which `solve` seeks in place of its loop.

`matching.py` matches up the levels of a group's known inputs, with every other input held. `reduction.py` turns what is
then left to choose into a problem for the ordinary search. `driver.py` takes the two in turn.
"""
