from pathlib import Path


def f(x):
    Path(__file__).with_name("finished.log").touch()
    return x[:, 0] + x[:, 1]
