"""`bcigui study --report` and `--compare`."""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from bcigui.analysis.across_people import Estimate
from bcigui.analysis.figures import tables_in
from bcigui.cli.files import training_settings
from bcigui.cli.result import Result, columns
from bcigui.eeg.events import parse_classes
from bcigui.session.files.recording_file import RecordingFile
from bcigui.session.results.comparing import Comparison, compare
from bcigui.session.results.comparison_table import comparison_report, paired_tests
from bcigui.session.results.parts import Report
from bcigui.session.results.report import study_report
from bcigui.session.study.table import StudyTable


def with_results(listed: Result, table: StudyTable, arguments: Namespace) -> Result:
    """Another lab's folder has no list of runs, and its report is the comparison alone."""
    folder, compared = arguments.folder, None
    is_own = any(run.record for each in table.subjects for s in each.sessions for run in s.runs)
    with tqdm(total=1, bar_format="{l_bar}{bar:30}|", leave=False, disable=None) as bar:

        def progress(share: float, text: str) -> None:
            bar.n = share
            bar.set_description_str(text)

        if arguments.compare:
            entries, warnings = compare(_comparison(arguments), progress)
            compared = comparison_report(folder, entries, warnings)
            tests = [
                {
                    "method": name,
                    "n_subjects": n,
                    "mean": _values(mean),
                    "difference": _values(effect),
                }
                for name, n, mean, effect in paired_tests(entries)
            ]
            listed = Result(
                listed.values | {"comparison": entries, "methods": tests},
                [*([*listed.lines, ""] if is_own else []), *_lines(compared)],
                [*(listed.warnings if is_own else ()), *warnings],
            )
        if arguments.report:
            from bcigui.ui.results.report import write_study_report

            report = study_report(folder, progress) if is_own or not compared else compared
            if compared and report is not compared:
                report = replace(report, parts=(*report.parts, *compared.parts))
            write_study_report(arguments.report, report)
            listed = replace(listed, warnings=[*listed.warnings, *report.warnings])
    return listed


def _comparison(arguments: Namespace) -> Comparison:
    names = tuple(filter(None, map(str.strip, arguments.compare.split(","))))
    reading = RecordingFile(
        Path(), arguments.channels, arguments.sfreq, arguments.events,
        arguments.variable, arguments.axes, arguments.cue_at,
    )  # fmt: skip
    classes = parse_classes(arguments.classes) if arguments.classes is not None else None
    return Comparison(arguments.folder, names, training_settings(arguments), classes, reading)


def _values(estimate: Estimate | None) -> dict[str, float | None] | None:
    values = estimate._asdict() if estimate else {}
    return {k: v if v is not None and math.isfinite(v) else None for k, v in values.items()} or None


def _lines(report: Report) -> list[str]:
    figure = report.parts[0].figure
    tables = (columns([each.header, *each.rows]) for each in tables_in(figure)[::-1])
    return [*(line for table in tables for line in (*table, "")), *report.cautions, figure.caption]
