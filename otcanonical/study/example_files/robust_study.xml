<?xml version='1.0' encoding='utf-8'?>
<!-- Runs an otcanonical study, and passes the value of its first analysis to a second node. -->
<proc name="robust_study">
  <inline name="study">
    <script><code><![CDATA[
# Salome's Python is too old for otcanonical, so the command runs in an environment of its own.
# This node uses nothing but the standard library of Python 3.9.
import json
import os
import shutil
import subprocess

program = shutil.which(command)
if not program:
    raise RuntimeError("there is no program %r: set the port 'command' to the full path of otcanonical" % command)

# Salome's own Python, libraries and OpenTURNS settings must not reach that environment.
prefixes = ("PYTHON", "LD_", "DYLD_", "OPENTURNS_", "MPL", "MATPLOTLIB", "QT_")
environment = {name: text for name, text in os.environ.items() if not name.startswith(prefixes)}
environment["PATH"] = os.pathsep.join([os.path.dirname(os.path.abspath(program)), os.environ.get("PATH", os.defpath)])
arguments = [program, "run", os.path.abspath(study_file), "--output", os.path.abspath(output_folder)]
ended = subprocess.run(arguments, env=environment, capture_output=True, encoding="utf-8", errors="replace")
print((ended.stdout + ended.stderr).encode("ascii", "backslashreplace").decode())

# 5 and 6 say that a limit is violated or undecided. The port 'verdict' passes that on.
if ended.returncode not in (0, 5, 6):
    raise RuntimeError("otcanonical ended with status %d: %s" % (ended.returncode, ended.stderr[-2000:]))
with open(os.path.join(output_folder, "result.json"), encoding="utf-8") as file:
    record = json.load(file)
if not record["complete"]:
    raise RuntimeError("the study stopped early: " + " ".join(record["warnings"]))
first = record["analyses"][0]
if not isinstance(first["value"], (int, float)):
    raise RuntimeError("the study's first analysis must give one value, which an envelope does not")
value = float(first["value"])
verdict = first.get("verdict", "none")
folder = output_folder
]]></code></script>
    <inport name="command" type="string"/>
    <inport name="study_file" type="string"/>
    <inport name="output_folder" type="string"/>
    <outport name="value" type="double"/>
    <outport name="verdict" type="string"/>
    <outport name="folder" type="string"/>
  </inline>
  <inline name="margin">
    <script><code><![CDATA[
from pathlib import Path

margin = limit - value
Path(folder, "margin.txt").write_text(f"{margin!r}\n")
]]></code></script>
    <inport name="value" type="double"/>
    <inport name="limit" type="double"/>
    <inport name="folder" type="string"/>
    <outport name="margin" type="double"/>
  </inline>
  <control><fromnode>study</fromnode><tonode>margin</tonode></control>
  <datalink control="false">
    <fromnode>study</fromnode><fromport>value</fromport><tonode>margin</tonode><toport>value</toport>
  </datalink>
  <datalink control="false">
    <fromnode>study</fromnode><fromport>folder</fromport><tonode>margin</tonode><toport>folder</toport>
  </datalink>
  <parameter><tonode>study</tonode><toport>command</toport><value><string>otcanonical</string></value></parameter>
  <parameter><tonode>study</tonode><toport>study_file</toport><value><string>flood.toml</string></value></parameter>
  <parameter><tonode>study</tonode><toport>output_folder</toport><value><string>results</string></value></parameter>
  <parameter><tonode>margin</tonode><toport>limit</toport><value><double>6.0</double></value></parameter>
</proc>
