"""The nodes of the YACS schema suit Salome's Python. salome/test_schema.py runs them under its driver."""

import ast
import os
import subprocess
import sys
from xml.etree import ElementTree

from otcanonical.study.cli import main


def test_the_nodes_need_only_python_3_9_and_clear_salomes_paths(tmp_path):
    assert main(["example", "salome", "--output", str(tmp_path)]) == 0
    codes = [code.text for code in ElementTree.parse(tmp_path / "robust_study.xml").iter("code")]
    nodes = [node for code in codes for node in ast.walk(ast.parse(code, feature_version=(3, 9)))]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported == {"json", "os", "shutil", "subprocess", "pathlib"}

    (tmp_path / "stand-in").write_text("#!/bin/sh\nenv > seen\nexit 5")
    (tmp_path / "stand-in").chmod(0o755)
    (tmp_path / "result.json").write_text('{"complete": true, "analyses": [{"value": 7, "verdict": "violated"}]}')
    script = f"command, study_file, output_folder = './stand-in', 's', '.'\n{codes[0]}\nprint(value, verdict)"
    salome = dict.fromkeys(["PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "OPENTURNS_CONFIG_PATH"], "/opt/salome")
    printed = subprocess.check_output([sys.executable, "-I", "-c", script], cwd=tmp_path, env=os.environ | salome)
    assert printed.split() == [b"7.0", b"violated"] and "/opt/salome" not in (tmp_path / "seen").read_text()
