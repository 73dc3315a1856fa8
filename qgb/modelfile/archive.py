"""The file itself: a zip archive of one JSON document and one run of array bytes."""

import json
import os
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sklearn.utils.validation import check_is_fitted

from qgb._core.atomic import atomic_write
from qgb.modelfile import contents
from qgb.modelfile.shapes import LoadState

FORMAT_VERSION = 4
MAX_BYTES = 2**31
MAX_DOCUMENT_BYTES = 2**27
_DOCUMENT, _ARRAYS = "model.json", "arrays.bin"
_FORMAT_NAME = "qgb model"


class ModelFileError(ValueError):
    """A file that `load` cannot use. The message says why."""


def save(
    model: Any,
    path: str | os.PathLike[str],
    metadata: Mapping[str, Any] | None = None,
    *,
    training_rows: bool = False,
) -> None:
    """Write any of our three classifiers, whole or not at all.

    `metadata` is anything that JSON can hold. It defaults to the `metadata_` that `load` gave the model.
    With `training_rows`, an ensemble's file also keeps the rows that `explain` shows, the labels that
    `suspect_labels` lists, and categories such as names as they are spelled.

    Examples
    --------
    >>> import tempfile
    >>> import qgb
    >>> model = qgb.QGBWkNNClassifier().fit([[0], [1], [8], [9]], ["low", "low", "high", "high"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qgb.save(model, f"{folder}/model.qgb", {"source": "survey"})
    ...     loaded = qgb.load(f"{folder}/model.qgb")
    >>> loaded.predict([[7]]).tolist(), loaded.metadata_
    (['high'], {'source': 'survey'})
    """
    contents.check_savable(model)
    check_is_fitted(model)
    arrays = bytearray()
    document = {
        "format": _FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        **contents.dump(model, arrays, training_rows),
    }
    document["metadata"] = dict(getattr(model, "metadata_", {}) if metadata is None else metadata)
    try:
        text = json.dumps(document).encode()
    except (TypeError, ValueError) as error:
        raise TypeError(f"metadata must be plain text, numbers, lists and mappings: {error}") from None
    if _is_oversized(len(text), len(arrays)):
        raise ValueError(f"The model is too large for a model file. {_limits()}")
    try:
        with atomic_write(Path(path)) as stream, zipfile.ZipFile(stream, "w") as archive:
            # A bare ZipInfo has a fixed date, so one model gives one file.
            archive.writestr(zipfile.ZipInfo(_DOCUMENT), text, zipfile.ZIP_DEFLATED)
            archive.writestr(zipfile.ZipInfo(_ARRAYS), arrays, zipfile.ZIP_DEFLATED, 1)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def load(path: str | os.PathLike[str]) -> Any:
    """Return the classifier in a file, with its `metadata_`. Nothing in the file is run or unpickled.

    It raises `ModelFileError` for a file that is cut, foreign, oversized or newer. `save` has an example.
    """
    with open(path, "rb") as stream:
        try:
            return _read(stream)
        except ModelFileError as error:
            raise ModelFileError(f"{path} {error}") from None
        except ImportError:
            raise
        except Exception as error:  # The zip and JSON parsers raise many kinds, and so does a wrong value.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise ModelFileError(f"{path} is cut short or damaged ({cause}). Copy it again.") from error


def is_model_file(path: Path) -> bool:
    """Say whether `save` wrote it, in any format."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.namelist() == [_DOCUMENT, _ARRAYS]
    return False


def _read(stream: Any) -> Any:
    foreign = ModelFileError("is not a qgb model file. Make one with qgb-fit or qgb.save.")
    oversized = ModelFileError(f"is too large for a model file. {_limits()}")
    if os.fstat(stream.fileno()).st_size > MAX_BYTES:
        raise oversized
    start = stream.read(2)
    if start != b"PK":
        raise foreign if start else ModelFileError("is empty, so it is not a qgb model file.")
    with zipfile.ZipFile(stream) as archive:
        members = {member.filename: member for member in archive.infolist()}
        if _DOCUMENT not in members:
            raise foreign
        sizes = {name: member.file_size for name, member in members.items()}
        if _is_oversized(sizes[_DOCUMENT], sum(sizes.values()) - sizes[_DOCUMENT]):
            raise oversized

        def unpacked(name: str) -> bytes:
            # Only deflate is unpacked a bounded piece at a time, whatever size the archive claims.
            if members[name].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise foreign
            with archive.open(name) as member:
                return member.read(sizes[name] + 1)

        document = json.loads(unpacked(_DOCUMENT))
        if not isinstance(document, dict) or document.get("format") != _FORMAT_NAME:
            raise foreign
        if (version := document["format_version"]) > FORMAT_VERSION:
            raise ModelFileError(
                f"has the newer format version {version}, and this qgb reads up to {FORMAT_VERSION}. "
                "Upgrade qgb."
            )
        model = contents.restore(document, LoadState(unpacked(_ARRAYS)))
    model.metadata_ = {**document["metadata"]}
    return model


def _is_oversized(document_bytes: int, array_bytes: int) -> bool:
    return document_bytes > MAX_DOCUMENT_BYTES or document_bytes + array_bytes > MAX_BYTES


def _limits() -> str:
    whole, text = MAX_BYTES / 2**30, MAX_DOCUMENT_BYTES / 2**20
    return f"The limit, unpacked, is {whole:g} GiB, of which {text:g} MiB is text."
