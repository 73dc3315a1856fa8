"""Turn the report's plots into PNG and PDF files."""

import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import joblib
import matplotlib
import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from experiments.errors import UserError
from experiments.process import collect_garbage_seldom
from experiments.report.parts import Plot
from experiments.report.style import palette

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
# A name is plain text, and any sign that the chosen font lacks comes from matplotlib's own.
_NEEDED: Any = {
    "text.usetex": False,
    "pdf.use14corefonts": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_FALLBACK_FONT = "DejaVu Sans"


@dataclass(frozen=True)
class Style:
    """How one report's figures look: matplotlib's settings, and the order of its models' colours."""

    settings: dict[str, Any] = field(default_factory=lambda: _RC_PARAMS)
    models: tuple[tuple[str, str], ...] = ()  # Each with its label.

    @classmethod
    def of(cls, runs: pd.DataFrame, style: str | Path | None = None, is_users: bool = True) -> Self:
        """Return ours under the user's own matplotlib settings, if `is_users`, and under any `style`."""
        ambient = _changed_settings() if is_users else {}
        try:
            with matplotlib.style.context(
                ["default", _RC_PARAMS, ambient, os.path.expanduser(style or "") or {}, _NEEDED]
            ):
                settings = _changed_settings()
        except OSError as error:
            known = ", ".join(name for name in matplotlib.style.available if not name.startswith("_"))
            raise UserError(f"{style} is no style file, and none of matplotlib's styles: {known}.") from error
        if settings.keys() & {"font.family", "font.sans-serif"}:
            settings["font.family"] = [*settings.get("font.family", ["sans-serif"]), _FALLBACK_FONT]
        return cls(settings, tuple(sorted(set(zip(runs.model, runs.label, strict=True)))))

    @contextmanager
    def applied(self) -> Iterator[None]:
        cycle = self.settings.get("axes.prop_cycle")
        colours = cycle.by_key().get("color", []) if cycle else []
        with (
            matplotlib.style.context(["default", self.settings]),
            palette(self.models, colours),
            warnings.catch_warnings(),
        ):
            # A name in a script that no font has is drawn as boxes; the tables still spell it.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            yield

    def drawn(self, plot: Plot) -> Figure:
        """Draw it, once this style is `applied`. A style's width is that of one column of panels."""
        figure = plot.draw()
        if (size := self.settings.get("figure.figsize")) and figure.get_layout_engine() and not plot.is_sized:
            grid = figure.axes[0].get_gridspec()
            height = figure.get_figheight() * matplotlib.rcParams["font.size"] / _RC_PARAMS["font.size"]
            figure.set_size_inches(size[0] * (2 if grid and grid.ncols > 1 else 1), height)
        return figure


def _changed_settings() -> dict[str, Any]:
    """Return matplotlib's present settings, where they are not its defaults."""
    now = dict(matplotlib.rcParams.copy())
    with matplotlib.style.context("default"):
        return {key: now[key] for key, default in matplotlib.rcParams.copy().items() if now[key] != default}


def stem_of(plot: Plot) -> str:
    return "figures/" + re.sub(r"[^\w.-]", "_", plot.name)


def render_all(plots: Iterable[Plot], in_parallel: bool, style: Style) -> dict[str, bytes]:
    """Return the plots' files by name. In parallel, other processes draw while this one makes more plots."""
    processes = min(joblib.cpu_count(), _MOST_PROCESSES) if in_parallel else 1
    draw = joblib.Parallel(
        processes, batch_size=1, pre_dispatch="all", max_nbytes=None, initializer=_start_drawing
    )
    failures: list[Exception] = []

    def tasks() -> Iterator[Any]:
        try:
            yield from (joblib.delayed(render)(plot, style) for plot in plots)
        except Exception as failure:  # joblib can lose an error that its input raises.
            failures.append(failure)

    drawn = draw(tasks())
    if failures:
        raise failures[0]
    return {name: image for images in drawn for name, image in images.items()}


def _start_drawing() -> None:
    collect_garbage_seldom()
    os.nice(5)  # The pages come first, since the later figures wait for them.


def render(plot: Plot, style: Style) -> dict[str, bytes]:
    images = {}
    with style.applied():
        figure, dpi = style.drawn(plot), style.settings.get("savefig.dpi", plot.dpi)
        engine, own_dpi = figure.get_layout_engine(), figure.dpi
        if engine:  # Left to itself, savefig would draw each file twice, and lay it out each time.
            figure.dpi = plot.dpi
            engine.execute(figure)
            figure.set_layout_engine(None)
        # With no date in them, the same records give the same bytes.
        for suffix, metadata in (("png", {"Software": None}), ("pdf", {"CreationDate": None})):
            figure.savefig(image := io.BytesIO(), format=suffix, dpi=dpi, metadata=metadata)
            images[f"{stem_of(plot)}.{suffix}"] = image.getvalue()
        figure.dpi = own_dpi
        figure.set_layout_engine(engine)
    return images
