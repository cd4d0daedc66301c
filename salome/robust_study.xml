<?xml version='1.0' encoding='utf-8'?>
<!-- Runs an otcanonical study, and passes the value of its first analysis to a second node. -->
<proc name="robust_study">
  <inline name="study">
    <script><code><![CDATA[
import otcanonical

record = otcanonical.runStudy(study_file, output_folder, workers=1)
if not record["complete"]:
    raise RuntimeError("the study stopped early: " + " ".join(record["warnings"]))
value = record["analyses"][0]["value"]
folder = output_folder
]]></code></script>
    <inport name="study_file" type="string"/>
    <inport name="output_folder" type="string"/>
    <outport name="value" type="double"/>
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
  <parameter><tonode>study</tonode><toport>study_file</toport><value><string>flood.toml</string></value></parameter>
  <parameter><tonode>study</tonode><toport>output_folder</toport><value><string>results</string></value></parameter>
  <parameter><tonode>margin</tonode><toport>limit</toport><value><double>6.0</double></value></parameter>
</proc>
