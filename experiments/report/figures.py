"""Turn the report's plots into PNG and PDF files."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import joblib
import matplotlib

from experiments.files import atomic_write
from experiments.process import collect_garbage_seldom
from experiments.report.parts import Plot
from experiments.report.style import RC_PARAMS

_MOST_PROCESSES = 4


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(RC_PARAMS), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables still spell it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def stem_of(plot: Plot) -> str:
    return "figures/" + re.sub(r"[^\w.-]", "_", plot.name)


def write_figures(plots: Iterable[Plot], folder: Path, in_parallel: bool) -> None:
    """In parallel, other processes draw the first plots while this one still makes the later ones."""
    processes = min(joblib.cpu_count(), _MOST_PROCESSES) if in_parallel else 1
    draw = joblib.Parallel(
        processes, batch_size=1, pre_dispatch="all", max_nbytes=None, initializer=collect_garbage_seldom
    )
    failures: list[Exception] = []

    def tasks() -> Iterator[Any]:
        try:
            yield from map(joblib.delayed(render), plots)
        except Exception as failure:  # joblib can lose an error that its input raises.
            failures.append(failure)

    drawn = draw(tasks())
    if failures:
        raise failures[0]
    for images in drawn:
        for name, image in images.items():
            with atomic_write(folder / name) as stream:
                stream.write(image)


def render(plot: Plot) -> dict[str, bytes]:
    images = {}
    # With no date in them, the same records give the same bytes.
    for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
        with house_style(), io.BytesIO() as image:
            plot.figure.savefig(image, format=suffix, dpi=plot.dpi, metadata=metadata)
            images[f"{stem_of(plot)}.{suffix}"] = image.getvalue()
        plot.figure.set_layout_engine("none")  # Laying it out once is enough, and halves the time.
    return images
