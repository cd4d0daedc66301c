"""Writing a study's outputs and its report."""
