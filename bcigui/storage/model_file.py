"""A model and its evidence as one zip file of JSON and NumPy arrays. Nothing in it is code."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bcigui.analysis import figures, potentials
from bcigui.analysis.evidence import Evidence
from bcigui.analysis.skill.assessment import Assessment
from bcigui.decoding import history
from bcigui.decoding.algorithms import features
from bcigui.decoding.algorithms.lda import Linear
from bcigui.decoding.choosing.answers import KnownAnswers
from bcigui.decoding.lab_decoders.classifier import reaches_slow_potentials
from bcigui.decoding.lab_decoders.stored import StoredClassifier
from bcigui.decoding.learning import state
from bcigui.decoding.live import reference
from bcigui.decoding.live.decoder import Decoder
from bcigui.decoding.model import Branch, Model, artifact_codes
from bcigui.eeg.arrays import Array
from bcigui.errors import BciguiError, Notice
from bcigui.storage.atomic import write_atomically
from bcigui.storage.bids.paths import json_bytes
from bcigui.storage.old_models import upgraded
from bcigui.storage.text import check_file
from bcigui.version import __version__

FORMAT = 4  # `old_models` opens the earlier ones
SUFFIX = ".bcigui"
_INDEX = "model.json"
_MAX_BYTES = 2**30  # unpacked

# The names of these classes and of their fields are part of the format.
_KINDS = {
    kind.__name__: kind
    for module in (features, figures, potentials, reference, state, history)
    for kind in (
        *vars(module).values(),
        Model,
        Branch,
        StoredClassifier,
        Linear,
        Notice,
        KnownAnswers,
        Assessment,
        Evidence,
    )
    if isinstance(kind, type) and dataclasses.is_dataclass(kind)
}


def save_model(path: Path, model: Model, evidence: Evidence | None = None) -> None:
    """Write a model file, replacing one that is there only once the new one is whole."""
    arrays: dict[str, Array] = {}
    index = {
        "format": FORMAT,
        "bcigui": __version__,
        "summary": model.summary,
        "model": _encode(model, arrays),
        "evidence": _encode(evidence, arrays),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_INDEX, json.dumps(index, indent=1))
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    write_atomically(path, packed.getvalue())


def load_model(path: Path) -> tuple[Model, Evidence | None]:
    """Return the model in a file, with its evidence if that was saved."""
    check_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            index = upgraded(_read_index(path, archive), path)
            model, evidence = (_decode(index[key], archive) for key in ("model", "evidence"))
        _try_out(model)
        if not isinstance(evidence, Evidence | None):
            raise TypeError("the evidence is of another kind")
    except BciguiError:
        raise
    except Exception as error:  # zipfile, json and NumPy each raise their own on damage
        raise _no_model(path) from error
    return model, evidence


def read_summary(path: Path) -> Mapping[str, Any]:
    """Return a model's `summary`, method, paradigm, classes and `artifacts`, but no arrays."""
    try:
        with zipfile.ZipFile(path) as archive:
            index = _read_index(path, archive)
        model = index["model"]
        summary = index.get("summary") or model["summary"]["map"]
        codes = [warning["code"] for warning in summary.get("warnings", ())]
        is_slow = any(branch["feature"]["kind"] == "Kernel" for branch in model["branches"])
        is_slow |= bool(model["branches"][0].get("classifier")) and reaches_slow_potentials(
            summary["band"]
        )
        names = {key: model[key] for key in ("method", "paradigm", "classes")}
        return {**summary, **names, "artifacts": artifact_codes(codes, is_slow)}
    except BciguiError:
        raise
    except Exception as error:  # as in `load_model`
        raise _no_model(path) from error


def _no_model(path: Path) -> BciguiError:
    return BciguiError(
        f'"{path.name}" is not a bcigui model, or it is damaged. Choose another file, or train '
        "the model again."
    )


def _read_index(path: Path, archive: zipfile.ZipFile) -> dict[str, Any]:
    if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
        raise _no_model(path)
    index: dict[str, Any] = json.loads(archive.read(_INDEX))
    if index["format"] > FORMAT:
        raise BciguiError(
            f'"{path.name}" was saved by a newer bcigui (model format {index["format"]}; this '
            f"one reads up to {FORMAT}). Upgrade bcigui to open it."
        )
    return index


def _try_out(model: Model) -> None:
    """Arrays that do not fit together should fail now, and not with a subject waiting."""
    names = (*model.channels, *model.eog_channels)
    decoder = Decoder(model, names, model.sfreq)
    decoder.push(np.ones((len(names), 2)))
    if stored := model.classifier:  # it is not asked here, since opening a file runs no plug-in
        scores = model.branches[0].readout(np.zeros(stored.n_classes))
        stored.check()
    else:
        scores = decoder.trial_scores()
    if scores.shape != (len(model.classes),) or not np.isfinite(scores).all():
        raise ValueError("the model gives no scores")


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.ndarray):
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple | list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, Mapping):
        return {"map": json.loads(json_bytes(dict(value)))}
    if dataclasses.is_dataclass(value):
        fields = {
            f.name: _encode(getattr(value, f.name), arrays) for f in dataclasses.fields(value)
        }
        return {"kind": _KINDS[type(value).__name__].__name__, **fields}
    return value


def _decode(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item, archive) for item in value)
    if not isinstance(value, dict):
        return value
    if "kind" in value:
        fields = {key: _decode(item, archive) for key, item in value.items() if key != "kind"}
        return _KINDS[value["kind"]](**fields)
    if "array" in value:
        member = io.BytesIO(archive.read(value["array"]))  # read whole, so its checksum is checked
        return np.lib.format.read_array(member, allow_pickle=False)
    return value["map"]
