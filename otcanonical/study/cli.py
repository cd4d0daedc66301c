"""The `otcanonical` command."""

import argparse
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

import otcanonical
from otcanonical.assessment import verdict
from otcanonical.diagnostics.diagnostic import Diagnostic, unique, without_notes
from otcanonical.diagnostics.issuing import collected
from otcanonical.study.examples import EXAMPLES, write_example
from otcanonical.study.preview import preview, result_preview
from otcanonical.study.propose import propose
from otcanonical.study.reading.study import read_study
from otcanonical.study.reporting.answer_kinds import answers
from otcanonical.study.run import run_study
from otcanonical.study.statuses import DONE, STOPPED_EARLY, UNDECIDED, VIOLATED, explained

_KEPT = "Any finished runs of the code are kept, and the same command resumes from them."


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        return options.action(options)
    except (Exception, KeyboardInterrupt) as error:
        if not (explanation := explained(error)):
            raise
    message, status = explanation
    print(f"otcanonical: {message}", *[_KEPT] * (options.action is _run), sep="\n", file=sys.stderr)
    return status


def _run(options: argparse.Namespace) -> int:
    folder = options.output or Path(f"{options.study.stem}-output")
    findings, record = run_study(options.study, folder, None, options.workers, options.retry_failed, True)
    for answer in (one for one in answers(findings, record) if one.was_run):
        print(f"{answer.number}. {answer.name}: {answer.headline}")
        if answer.verdict:
            print(*(f"   {text}" for text in (*answer.own_reasons, *answer.doubts)), sep="\n")
    if runs := record["code_runs"]:
        others = f" The store also holds {runs['of_other_versions']} runs of other versions of the model."
        print(
            f"Runs of the code: {runs['reused']} reused, {runs['new']} new." + others * bool(runs["of_other_versions"])
        )
    print("Each value is attained, so the true optimum may be more extreme.")
    print(f"Report: {folder / 'report.html'}", flush=True)
    _warn(findings.all_diagnostics())
    verdicts = [analysis.get("verdict") for analysis in record["analyses"]]
    if verdict.VIOLATED in verdicts:
        return VIOLATED
    return STOPPED_EARLY if not record["complete"] else UNDECIDED if verdict.UNDECIDED in verdicts else DONE


def _check(options: argparse.Namespace) -> int:
    with collected() as diagnostics:
        study = read_study(options.study)
        print(*preview(study), sep="\n", flush=True)
        if options.result:
            print(*result_preview(study, options.result), sep="\n", flush=True)
    _warn(diagnostics)
    return DONE


def _propose(options: argparse.Namespace) -> int:
    with collected() as diagnostics:
        proposal = propose(options.study, options.runs, options.output)
    if not proposal.is_needed:
        print(
            "No more runs are needed: they would change no verdict. Get the verdicts with otcanonical run.", flush=True
        )
    if proposal.path:
        step = "Fill in what is empty, and add the file to runs under [model]."
        print(f"Wrote {proposal.size} runs to {proposal.path}. {step}", flush=True)
    _warn([*diagnostics, *proposal.diagnostics])
    return DONE


def _warn(diagnostics: list[Diagnostic]) -> None:
    for diagnostic in unique(without_notes(diagnostics)):
        print(f"warning: {diagnostic.in_study()} [{diagnostic.code}]", file=sys.stderr)


def _example(options: argparse.Namespace) -> int:
    paths = write_example(options.name, options.output)
    step = f"otcanonical run {shlex.quote(str(paths[0]))}"
    if options.name == "salome":
        step = f"in that folder and in Salome's shell, driver {paths[1].name}"
    print(f"Wrote {', '.join(map(str, paths))}. Next: {step}")
    return DONE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="otcanonical",
        description=otcanonical.__doc__,
        epilog="Exit status: 0 done, 2 bad input or a full disk, 3 the model or the cluster failed, "
        "4 stopped early, 5 a limit is violated, 6 a limit is undecided, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=otcanonical.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run a study, with the code that it names, and write its report")
    run.add_argument("study", type=Path, metavar="STUDY.toml")
    run.add_argument("--output", "-o", type=Path, metavar="DIR", help="the folder of results (default: STUDY-output)")
    run.add_argument("--workers", type=int, metavar="N", help="local processes, in place of the study's [parallel]")
    run.add_argument("--retry-failed", action="store_true", help="run the code again where it failed before")
    run.set_defaults(action=_run)

    check = commands.add_parser("check", help="validate a study and show its cost, running no code")
    check.add_argument("study", type=Path, metavar="STUDY.toml")
    check.add_argument("--result", type=Path, metavar="FILE", help="also show how this output of the code is read")
    check.set_defaults(action=_check)

    proposal = commands.add_parser("propose", help="write the next runs to make elsewhere, as a table to fill in")
    proposal.add_argument("study", type=Path, metavar="STUDY.toml")
    proposal.add_argument("--runs", type=int, required=True, metavar="N", help="how many")
    proposal.add_argument("--output", "-o", type=Path, metavar="FILE", help="default: STUDY-runs-1.csv, then 2…")
    proposal.set_defaults(action=_propose)

    example = commands.add_parser("example", help="write a study to start from")
    example.add_argument("name", choices=EXAMPLES)
    example.add_argument("--output", "-o", type=Path, default=Path(), metavar="DIR", help="where (default: here)")
    example.set_defaults(action=_example)
    return parser
