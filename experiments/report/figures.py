"""Turn the report's plots into PNG and PDF files."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import joblib
import matplotlib

from experiments.process import collect_garbage_seldom
from experiments.report.parts import Plot

_MOST_PROCESSES = 4
_RC_PARAMS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # Searching for the height takes a tenth of the drawing time.
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "lines.markersize": 5,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
}


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_RC_PARAMS), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables still spell it.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def stem_of(plot: Plot) -> str:
    return "figures/" + re.sub(r"[^\w.-]", "_", plot.name)


def render_all(plots: Iterable[Plot], in_parallel: bool) -> dict[str, bytes]:
    """Return the plots' files by name. In parallel, other processes draw while this one makes more plots."""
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
    return {name: image for images in drawn for name, image in images.items()}


def render(plot: Plot) -> dict[str, bytes]:
    images = {}
    with house_style():
        figure = plot.draw()
        engine = figure.get_layout_engine()
        # With no date in them, the same records give the same bytes.
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            figure.savefig(image := io.BytesIO(), format=suffix, dpi=plot.dpi, metadata=metadata)
            images[f"{stem_of(plot)}.{suffix}"] = image.getvalue()
            figure.set_layout_engine("none")  # Laying it out once is enough, and halves the time.
        figure.set_layout_engine(engine)
    return images
