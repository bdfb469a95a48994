"""The commands and their flags. Each names its handler as `module.function` of this package."""

import argparse
import math
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bcigui.paradigms.catalogue import CALIBRATIONS, all_applications
from bcigui.settings import describe
from bcigui.sources.simulator.behaviour import PROFILES
from bcigui.sources.simulator.subject import FAULTS
from bcigui.training.methods.catalogue import METHODS
from bcigui.training.settings import TrainingSettings
from bcigui.version import __version__

Parser = argparse.ArgumentParser


def build_parser() -> Parser:
    parser = Parser(
        prog="bcigui",
        description="Run an EEG brain-computer-interface experiment. Without a command, the "
        "window opens.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bcigui {__version__}")
    parser.add_argument(
        "--demo", action="store_true", help="start with the simulated subject and short protocols"
    )
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.set_defaults(handler="window.open_window")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for handler, (summary, add_flags) in _COMMANDS.items():
        name = handler.partition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(handler=handler)
        add_flags(command)
        command.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object"
        )
    return parser


def _positive(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f'"{text}" is no number above 0')
    return value


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f'"{text}" is no whole number above 0')
    return int(text)


def _option(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(f'"{text}" is not NAME=VALUE')
    return name.strip().replace("-", "_"), value


def _method(parser: Parser) -> None:
    help = f"{', '.join(METHODS)}, or a plug-in's name"
    parser.add_argument("--method", default="auto", metavar="M", help=help)


def _channels(parser: Parser) -> None:
    help = "a table with a row per channel: name and, optionally, type, x, y, z"
    parser.add_argument("--channels", type=Path, metavar="FILE", help=help)


def _file_input(parser: Parser) -> None:
    add = parser.add_argument
    _channels(parser)
    add("--sfreq", type=_positive, metavar="HZ", help="the sampling rate, if the file states none")
    help = 'the column, channel or variable with the cues, a file of labels, or "file name"'
    add("--events", metavar="COLUMN|FILE", help=help)
    add("--variable", metavar="NAME", help="the array of a MATLAB or NumPy file with the samples")
    add("--axes", metavar="ORDER", help="of that array, such as trials,channels,samples")
    help = "how long after the start of each epoch or trial the cue comes"
    add("--cue-at", type=float, metavar="SECONDS", help=help)


def _trial_start(parser: Parser) -> None:
    help = "the event at which the task begins; first or second, if each cue comes twice"
    parser.add_argument("--trial-start", default="", metavar="EVENT", help=help)


def _subject(parser: Parser) -> None:
    parser.add_argument("--subject", choices=PROFILES, default="good", help="the simulated subject")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="of all that is random")


def _lsl_input(parser: Parser) -> None:
    add = parser.add_argument
    add("--stream", required=True, metavar="NAME", help="the LSL stream, or NAME@source_id")
    add("--timeout", type=_positive, default=10.0, metavar="S", help="how long to look for it")
    add(
        "--scale",
        type=_positive,
        metavar="UV",
        help="µV per value, if the unit is inferred wrongly",
    )
    _channels(parser)


def _rehearse(parser: Parser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the BIDS folder")
    help = f"the calibration: {', '.join(CALIBRATIONS)}, or a plug-in's"
    parser.add_argument("--paradigm", default="imagery", metavar="NAME", help=help)
    _method(parser)
    help = f"the feedback: {', '.join(all_applications())}, or a plug-in's; default: the usual one"
    parser.add_argument("--task", metavar="NAME", help=help)
    help = "two to four classes of imagery; default: left,right"
    parser.add_argument("--classes", metavar="left,right,foot,hands", help=help)
    help = "what goes wrong with the equipment during the feedback"
    parser.add_argument("--fault", choices=FAULTS, help=help)
    help = "start the feedback with no calibration, and learn from its trials"
    parser.add_argument("--no-calibration", action="store_true", help=help)
    help = "a session plan to play, in place of the usual short session"
    parser.add_argument("--plan", type=Path, metavar="FILE", help=help)
    help = "a study's design to play, such as sham-demo"
    parser.add_argument("--design", type=Path, metavar="FILE", help=help)
    help = "how many new subjects a design enrols; default: one for each group"
    parser.add_argument("--people", type=_count, metavar="N", help=help)
    help = "how many of the design's sessions each has; default: all"
    parser.add_argument("--sessions", type=_count, metavar="M", help=help)
    parser.add_argument("--language", metavar="CODE", help="the stage's language, such as de")
    _subject(parser)


def _study(parser: Parser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the study's BIDS folder")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="also write the table there")
    help = "end the blinding for good, and record that"
    parser.add_argument("--unblind", action="store_true", help=help)
    help = "write a row for each feedback trial"
    parser.add_argument("--trials", type=Path, metavar="FILE.csv", help=help)
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="write the study's report")
    help = "validate these methods for each subject; DIR may then be another lab's folder"
    parser.add_argument("--compare", metavar="csp,riemann", help=help)
    _training_flags(parser)


def _info(parser: Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    _file_input(parser)


def _train(parser: Parser) -> None:
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="FILE", help="recordings, or folders of them")
    add("--out", type=Path, required=True, metavar="MODEL", help="the model file to write")
    _method(parser)
    add("--report", type=Path, metavar="FILE.html", help="also write a report")
    add("--compare", action="store_true", help="validate every method on the same folds")
    _training_flags(parser)


def _training_flags(parser: Parser) -> None:
    add = parser.add_argument
    add("--classes", metavar="left=T1,right=T2", help="needless for known event codes")
    _trial_start(parser)
    help = "one of a plug-in's own settings; give the flag once for each"
    add("--option", dest="options", type=_option, action="append", metavar="NAME=VALUE", help=help)
    _file_input(parser)
    _settings_flags(parser.add_argument_group("settings, as on the Training tab"))


def _settings_flags(group: Any) -> None:
    defaults, kinds = TrainingSettings(), typing.get_type_hints(TrainingSettings)
    pairs = {"band": ("LO", "HI"), "second_band": ("LO", "HI"), "window": ("T0", "T1")}
    for name, about in describe(defaults).items():
        kind, default = kinds[name], getattr(defaults, name)
        options: dict[str, Any] = {"default": default, "help": about.help.replace("%", "%%")}
        if kind is bool:
            options["action"] = argparse.BooleanOptionalAction
        elif about.choices:
            options["choices"] = about.choices
        elif name in pairs:
            options |= {"type": float, "nargs": 2, "metavar": pairs[name]}
        else:
            options["type"] = (typing.get_args(kind) or [kind])[0]
        group.add_argument(f"--{name.replace('_', '-')}", **options)


def _apply(parser: Parser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a model file")
    add("files", type=Path, nargs="+", metavar="FILE", help="recordings, or folders of them")
    add("--trace", type=Path, metavar="FILE.tsv", help="write the output of every step")
    help = "write what the stage was given at every step; with sham, that is the donor's"
    add("--shown", type=Path, metavar="FILE.tsv", help=help)
    add("--classes", metavar="left=T1,right=T2", help="if the events differ from the training's")
    _trial_start(parser)
    add("--adapt", action="store_true", help="follow changes of the signal, without labels")
    add("--learn", action="store_true", help="predict each trial, then learn from its label")
    add("--save", type=Path, metavar="MODEL", help="write the model as it ended")
    _file_input(parser)


def _starter(parser: Parser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a recording of 30 s or more; its cues are ignored")
    add("--out", type=Path, required=True, metavar="MODEL", help="the model file to write")
    add(
        "--classes",
        default="left,right",
        metavar="left,right,foot,hands",
        help="default: left,right",
    )
    _file_input(parser)


def _stream(parser: Parser) -> None:
    add = parser.add_argument
    add("file", type=Path, nargs="?", metavar="FILE", help="a recording; else the simulator")
    add("--name", required=True, help="the stream's name; its markers are NAME-markers")
    add("--seconds", type=_positive, metavar="S", help="stop after this long")
    add("--no-wait", action="store_true", help="play a file without waiting for a listener")
    _subject(parser)
    _file_input(parser)


def _record(parser: Parser) -> None:
    add = parser.add_argument
    _lsl_input(parser)
    add("--markers", metavar="NAME", help="a marker stream")
    add("--seconds", type=_positive, required=True, metavar="S", help="how long to record")
    add("--out", type=Path, required=True, metavar="DIR", help="the BIDS folder")
    add("--subject", default="01", metavar="NAME", help="default: 01")
    add("--session", default="01", metavar="NAME", help="default: 01")
    add("--task", default="recording", metavar="NAME", help="default: recording")


def _decode(parser: Parser) -> None:
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a model file")
    _lsl_input(parser)
    add("--seconds", type=_positive, default=math.inf, metavar="S", help="stop after this long")
    add("--adapt", action="store_true", help="align the signal to the calibration's, as it comes")
    add("--name", default="bcigui-control", help="of the output stream; default: bcigui-control")


def _menu_entry(parser: Parser) -> None:
    parser.add_argument("--remove", action="store_true", help="take the entry out again")


_COMMANDS: dict[str, tuple[str, Callable[[Parser], None]]] = {
    "window.rehearse": ("drive the window through a whole simulated experiment", _rehearse),
    "study.study": ("list every run of a study with its result", _study),
    "info.info": ("describe a recording", _info),
    "models.train": ("train and validate a model", _train),
    "apply.apply": ("run a model over recordings", _apply),
    "models.starter": ("make a model that needs no calibration", _starter),
    "streams.stream": ("play a file, or the simulated subject, as an LSL amplifier", _stream),
    "streams.record": ("record an LSL stream", _record),
    "streams.decode": ("decode an LSL stream, and publish the output", _decode),
    "plugins.plugins": ("list the plug-ins, and what is wrong with any", lambda parser: None),
    "desktop.menu_entry": ("on Linux, add bcigui to the menu of applications", _menu_entry),
}
