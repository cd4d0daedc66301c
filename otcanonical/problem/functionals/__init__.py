"""The numbers that can be made worst: each is a function of the output's law."""
