"""The surrogate file: a NumPy archive of plain arrays and one JSON header. It holds no pickle.

A process that a user fitted is stored as OpenTURNS' XML, which is refused if it embeds Python.
"""

import io
import json
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openturns as ot

from otcanonical.arrays import JSON
from otcanonical.diagnostics import catalogue
from otcanonical.diagnostics.diagnostic import Diagnostic
from otcanonical.models.files import write_atomically
from otcanonical.surrogate.exchange import ForeignProcess
from otcanonical.surrogate.fit import Hyperparameters
from otcanonical.surrogate.matern import Matern
from otcanonical.surrogate.process import MaternProcess, Process, TiltedProcess
from otcanonical.surrogate.runs import Runs
from otcanonical.surrogate.transforms import TransformedProcess, Transforms

#: Only a file with transforms has format 2, so the first release still reads the others, and cannot misread those.
KIND, FORMAT = "otcanonical surrogate", 2


def save(path: Path, runs: Runs, process: Process) -> None:
    header = {"kind": KIND, "format": 1, "inputs": runs.names, "output": runs.output, "failed": runs.failed}
    header |= {"dropped": runs.dropped, "transform": runs.transform}
    # Earlier releases read the texts alone.
    header["doubts"] = [doubt.message for doubt in runs.doubts]
    header["doubt_codes"] = [[doubt.code, doubt.figures] for doubt in runs.doubts]
    arrays = {"x": runs.x, "y": runs.y, "failures": runs.failures}
    if isinstance(process, TransformedProcess):
        header |= {"format": FORMAT, "output_knee": process.transforms.output_knee}
        arrays["knees"], process = np.array(process.transforms.knees), process.inner
    if isinstance(process, TiltedProcess):
        arrays["tilt"] = process.tilt
    if isinstance(process, MaternProcess):
        hyper = process.hyper
        header |= {
            "radial": hyper.kernel.radial,
            "variance": hyper.variance,
            "nugget": hyper.nugget,
            "trend": process.trend,
        }
        arrays |= {"lengths": hyper.kernel.lengths, "weights": process.weights}
    elif isinstance(process, ForeignProcess):
        arrays["openturns"] = np.frombuffer(_to_xml(process.result), dtype=np.uint8)
    content = io.BytesIO()
    np.savez_compressed(content, header=np.array(json.dumps(header)), **arrays)  # type: ignore[arg-type]
    write_atomically(path, content.getvalue())


def load(path: Path) -> tuple[Runs, Process]:
    content = path.read_bytes()
    try:
        if not zipfile.is_zipfile(io.BytesIO(content)):
            raise ValueError("it is not an archive")
        arrays = dict(np.load(io.BytesIO(content), allow_pickle=False))
        header = json.loads(str(arrays["header"]))
        if header["kind"] != KIND or header["format"] not in range(1, FORMAT + 1):
            raise ValueError(f"it has format {header['format']} and this release reads up to format {FORMAT}; upgrade")
        failures = arrays.get("failures", np.full((len(header["failed"]), len(header["inputs"])), np.nan))
        names, output = header["inputs"], header["output"]
        notes = header.get("dropped", []), _doubts(header), header.get("transform", "none")
        runs = Runs(arrays["x"], arrays["y"], names, output, header["failed"], failures, *notes)
        if "openturns" in arrays:
            process = ForeignProcess(_from_xml(arrays["openturns"].tobytes()))
            return replace(runs, y=process.y), process  # A file's own y may lack a given trend.
        hyper = Hyperparameters(Matern(arrays["lengths"], header["radial"]), header["variance"], header["nugget"])
        if header["format"] == 1:
            return runs, MaternProcess(runs.x, runs.y, hyper, (header["trend"], arrays["weights"]))
        transforms = Transforms(tuple(arrays["knees"].tolist()), header["output_knee"])
        fitted, solution = (
            (transforms.inputs(runs.x), transforms.output(runs.y), hyper),
            (header["trend"], arrays["weights"]),
        )
        inner = (
            TiltedProcess(*fitted, (*solution, arrays["tilt"]))
            if "tilt" in arrays
            else MaternProcess(*fitted, solution)
        )
        return runs, TransformedProcess(runs.x, runs.y, transforms, inner)
    except (ValueError, KeyError, TypeError, zipfile.BadZipFile, ElementTree.ParseError) as error:
        raise ValueError(f"{path} cannot be read as a surrogate: {error}") from error


def _doubts(header: JSON) -> list[Diagnostic]:
    """A doubt that has no code, or one that only a later release knows, keeps its text and stands all the same."""
    texts = header.get("doubts", [])
    codes = header.get("doubt_codes", [["", {}]] * len(texts))
    return [
        catalogue.KINDS[code](**figures) if code in catalogue.KINDS else catalogue.STORED_DOUBT(text=text)
        for text, (code, figures) in zip(texts, codes, strict=True)
    ]


def _refuse_python(xml: bytes) -> None:
    for element in ElementTree.fromstring(xml).iter():
        if "Python" in element.get("class", "") or element.get("name", "").startswith("pyInstance"):
            raise ValueError(
                "the process holds a Python function, which could only be stored as a pickle; "
                "write its trend and kernel with ot.SymbolicFunction"
            )


def _to_xml(result: ot.GaussianProcessRegressionResult) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "process.xml"
        study = ot.Study()
        study.setStorageManager(ot.XMLStorageManager(str(path)))
        study.add("process", result)
        study.save()
        xml = path.read_bytes()
    _refuse_python(xml)
    return xml


def _from_xml(xml: bytes) -> ot.GaussianProcessRegressionResult:
    _refuse_python(xml)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "process.xml"
        path.write_bytes(xml)
        study = ot.Study()
        study.setStorageManager(ot.XMLStorageManager(str(path)))
        study.load()
        result = ot.GaussianProcessRegressionResult()
        study.fillObject("process", result)
    return result
