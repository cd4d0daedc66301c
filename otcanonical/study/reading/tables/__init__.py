"""Tables of runs: their files, their header, their rows, and the rows that are no runs."""
