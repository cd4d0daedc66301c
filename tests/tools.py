"""Tests that need an outside tool are skipped without it, unless OTCANONICAL_REQUIRE_TOOLS is set, as it is in CI."""

import os
import shutil

import pytest


def absent(what):
    (pytest.fail if os.environ.get("OTCANONICAL_REQUIRE_TOOLS") else pytest.skip)(f"{what} is not installed")


def program(name):
    return shutil.which(name) or absent(name)
