"""Running a study: its workers, its runs of the code, its surrogate and its findings."""
