import json
import shutil

import numpy as np
import pytest

import bcigui
from bcigui.cli.main import main
from tests.helpers import command, read_trace


@pytest.fixture
def run(capsys):
    def run_json(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run_json


def test_version():
    assert command("--version").stdout == f"bcigui {bcigui.__version__}\n"


def test_info(run, tmp_path):
    time = np.arange(2500) / 250
    table = np.column_stack([time, 5000 + 10 * np.sin(2 * np.pi * 10 * time), np.sin(40 * time)])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="time,T3,x", comments="")
    (tmp_path / "names.tsv").write_text("name\ttype\nc3\teeg\nleft eye\teog\n")
    info = run("info", tmp_path / "a.csv", "--channels", tmp_path / "names.tsv")
    assert list(info) == ["sfreq", "n_samples", "channels", "events", "warnings"]
    assert (info["sfreq"], info["n_samples"], info["events"]) == (pytest.approx(250), 2500, {})
    rms = pytest.approx(10 / 2**0.5, rel=0.02)
    assert info["channels"][0] == {"name": "c3", "type": "eeg", "has_position": True, "rms_uv": rms}
    assert info["channels"][1]["type"] == "eog"


def test_train_and_apply(run, calibration, tmp_path, qapp):
    model, report, trace = (tmp_path / name for name in ("model", "r.html", "t.tsv"))
    flags = ["--method", "csp", "--band", 8, 14, "--window", 0.5, 2.5, "--cv", "halves"]
    trained = run("train", calibration, calibration, "--out", model, "--report", report, *flags)
    assert trained.pop("accuracy") > 0.8
    assert isinstance(trained.pop("warnings"), list)
    trained.pop("above_chance")
    assert trained == {
        "method": "csp",
        "classes": ["left", "right"],
        "n_trials": 24,
        "band": [8, 14],
        "window": [0.5, 2.5],
    }
    assert "CSP" in report.read_text(encoding="utf-8")
    applied = run("apply", model, calibration, "--trace", trace)
    assert applied["accuracy"] > 0.85
    assert set(applied["trials"][0]) == {"onset", "label", "predicted", "file"}
    assert set(np.diff(read_trace(trace)[0])) == {10}
    swapped = run("apply", model, calibration, "--classes", "left=2,right=1")
    assert swapped["accuracy"] == pytest.approx(1 - applied["accuracy"])


def test_output_for_people(calibration, tmp_path, capsys):
    model = str(tmp_path / "model")
    assert main(["info", str(calibration)]) == 0
    assert main(["train", str(calibration), "--out", model, "--compare", "--cv", "halves"]) == 0
    assert main(["apply", model, str(calibration)]) == 0
    printed = capsys.readouterr().out
    for words in ("37 channels", "unseen", "Laplacian", "of 24 trials are right"):
        assert words in printed


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("info missing.edf", "does not exist"),
        ("info empty.edf", "empty"),
        ("info notes.txt", "notes.txt"),
        ("info RUN --channels notes.txt", "notes.txt"),
        ("train RUN --out m --classes left=T1,right=T2", 'no event "T1"'),
        ("train RUN --out m --classes left", "class=event"),
        ("train RUN --out m --classes left=S11,right=S12", "too few trials"),
        ("train RUN --out m --cv runs", "two runs"),
        ("train RUN --out m --band 30 8", "lower end"),
        ("train RUN --out m --band nan 8", "Band"),
        ("train RUN --out RUN", "is no model"),
        ("train RUN --out notes.txt/m --cv none --method csp", "cannot be written"),
        ("apply notes.txt RUN", "not a bcigui model"),
        ("apply MODEL RUN --trace RUN", "is no trace"),
        ("apply MODEL RUN --classes up=1", "no class up"),
        ("apply MODEL RUN --classes left=T1", 'no event "T1"'),
        ("apply MODEL two.csv", "This model needs"),
        ("rehearse --out notes.txt/x", "notes.txt"),
        ("rehearse --out x --seed -1", "Seed"),
        ("record --stream nobody-sends-this --timeout 0.1 --seconds 1 --out x", "firewall"),
    ],
)
def test_bad_input_names_its_cause(
    line, cause, calibration, model_file, tmp_path, monkeypatch, capsys, qapp
):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(calibration.parent, "copy")
    (tmp_path / "empty.edf").touch()
    (tmp_path / "notes.txt").write_text("Dear diary")
    (tmp_path / "two.csv").write_text(
        "time,C3,C4\n" + "".join(f"{i / 250},{i % 7},{i % 5}\n" for i in range(500))
    )
    names = {"RUN": f"copy/{calibration.name}", "MODEL": str(model_file)}
    assert main([*(names.get(word, word) for word in line.split()), "--json"]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert cause in printed.err
