"""The polish, which takes measures to their local optima, and the moves that lead from those to their neighbours."""
