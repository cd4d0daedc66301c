"""Reading a study file and its tables, and checking them whole before anything is run."""
