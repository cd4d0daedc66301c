"""Study files, tables of runs, the command line and the report."""
