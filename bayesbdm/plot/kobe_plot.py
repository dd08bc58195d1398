"""The parts of a Kobe or a Majuro plot."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import ScaledTranslation

from bayesbdm.plot import style
from bayesbdm.plot.label_placement import place_labels
from bayesbdm.plot.style import INK, QUADRANT_COLOURS, WARNING
from bayesbdm.results.standing import regions
from bayesbdm.results.wording import percent_of

SIZE = (6.8, 6.6)
FAR = 1e6  # the quadrants reach this far, so that they fill whatever limits a user sets
REGIONS = {0.5: "#8794a3", 0.8: "#c3cad3", 0.95: "#f4f5f7"}
MEANINGS = {
    "green": "Not overfished, no overfishing",
    "yellow": "Overfished only",
    "orange": "Overfishing only",
    "red": "Overfished and overfishing",
}
_HALO: Any = [patheffects.withStroke(linewidth=2.8, foreground="white")]
_TRACK = "#08306b"


class _FromZero(AutoLocator):
    """Ticks that leave the strip under zero bare."""

    def __call__(self) -> Any:
        return [tick for tick in super().__call__() if tick >= 0]


def paint(ax: Axes, colour: str, left: float, right: float, bottom: float, top: float) -> None:
    """Fill a part of the background."""
    ax.add_artist(Rectangle((left, bottom), right - left, top - bottom, fc=colour, zorder=0))


def draw_quadrants(ax: Axes) -> None:
    """Paint the four quadrants, and draw the lines between them."""
    paint(ax, QUADRANT_COLOURS["green"], 1, FAR, -FAR, 1)
    paint(ax, QUADRANT_COLOURS["yellow"], 0, 1, -FAR, 1)
    paint(ax, QUADRANT_COLOURS["orange"], 1, FAR, 1, FAR)
    paint(ax, QUADRANT_COLOURS["red"], 0, 1, 1, FAR)
    ax.axvline(1, color=INK, linewidth=0.8, zorder=3)
    ax.axhline(1, color=INK, linewidth=0.8, zorder=3)
    ax.set_xlabel(f"Biomass, {style.LABELS['b_over_bmsy']}")
    ax.set_ylabel(f"Harvest rate, {style.LABELS['h_over_hmsy']}")


def frame(ax: Axes, right: float, top: float, lines: int = 2) -> None:
    """Show the data up to these values, between two empty strips for so many lines of labels."""
    inches = 0.85 * ax.get_position().height * ax.figure.figure.get_figheight()
    share = min((0.13 + 0.15 * lines) / inches, 0.2)
    strip = top * share / (1 - 2 * share)
    ax.set(xlim=(0, right), ylim=(-strip, top + strip))
    ax.yaxis.set_major_locator(_FromZero())
    ax.axhline(0, color="white", linewidth=1.2, zorder=1)


def corner_label(ax: Axes, right: bool, top: bool, text: str) -> None:
    """Write in a corner of the plot, which `frame` keeps clear of the data."""
    ax.annotate(
        text,
        (float(right), float(top)),
        xycoords="axes fraction",
        xytext=(-6 if right else 6, -6 if top else 6),
        textcoords="offset points",
        ha="right" if right else "left",
        va="top" if top else "bottom",
        fontsize=8.5,
        color=INK,
        bbox={"boxstyle": "round,pad=0.25", "fc": "white", "ec": "none"},
        zorder=9,
    )


def label_quadrants(ax: Axes, shares: pd.Series | None, brief: bool = False) -> None:
    """Write each quadrant's probability and meaning in its corner."""
    for name, meaning in MEANINGS.items():
        first = name.capitalize() if shares is None else f"{percent_of(shares, name)} {name}"
        text = first if brief else f"{first}\n{meaning}"
        corner_label(ax, name in ("green", "orange"), name in ("orange", "red"), text)


def outlines_of(x: Any, y: Any) -> pd.DataFrame:
    """Return the regions of any draws of status, for `draw_regions`."""
    return regions(np.asarray(x), np.asarray(y), list(REGIONS))


def draw_regions(ax: Axes, outlines: pd.DataFrame, top: float = np.inf) -> list[Patch]:
    """Fill the regions, the widest lowest, and leave them open at `top`. Return their entries."""
    for (prob, _), outline in outlines.groupby(["prob", "piece"]):
        x, y, height = outline["x"], outline["y"], 3 - prob
        ax.fill(x, y.clip(upper=top), color=REGIONS[prob], alpha=0.85, linewidth=0, zorder=height)
        edge, label = y.where(y <= top), f"{prob:.0%} region"
        ax.plot(x, edge, color=INK, linewidth=0.5, zorder=height, label=label)
    return [Patch(fc=fill, ec=INK, lw=0.5, label=f"{p:.0%} region") for p, fill in REGIONS.items()]


def with_gaps(track: pd.DataFrame) -> Any:
    """Return a track's two coordinates, broken where years are missing."""
    return track.reindex(range(track.index[0], track.index[-1] + 1)).to_numpy().T


def draw_track(ax: Axes, track: pd.DataFrame, final: Sequence[float], label: str) -> list[Line2D]:
    """Draw the median track and the final status. Return the legend's entries."""
    entries = []
    if len(track):
        look: Any = {"color": _TRACK, "marker": "o", "ms": 2.8, "mfc": "white", "lw": 1.1}
        entries += ax.plot(*with_gaps(track), **look, mew=0.8, zorder=4, label="Median by year")
    end: dict[str, Any] = {"marker": "D", "ms": 9, "mfc": "white", "mec": INK, "mew": 1.8, "ls": ""}
    return [*entries, *ax.plot(*final, **end, zorder=7, label=f"Median in {label}")]


def label_years(ax: Axes, track: pd.DataFrame, last: int | None = None) -> None:
    """Label the ends of each stretch but the `last` year, and round years, where there is room."""
    years, spacing = track.index, 10 if len(track) > 30 else 5 if len(track) > 10 else 2
    ends = [year for year in years if year - 1 not in years or year + 1 not in years]
    chosen = [*ends, *(year for year in years[::-1] if year % spacing == 0)]
    place_labels(ax, {str(y): track.loc[y].to_numpy() for y in chosen if y != last})


def stamp_unconverged(ax: Axes) -> None:
    """Say across the plot that it cannot be trusted."""
    look: Any = {"ha": "center", "color": WARNING, "size": 13, "weight": "bold", "zorder": 10}
    ax.text(0.5, 0.85, "NOT CONVERGED", transform=ax.transAxes, path_effects=_HALO, **look)


def extent(parts: Iterable[Any]) -> tuple[float, float]:
    """Return how far right and how far up some tables of points reach, with a margin."""
    right, top = np.nanmax(np.vstack([np.reshape(np.asarray(p, float), (-1, 2)) for p in parts]), 0)
    return 1.06 * right, 1.04 * top


def legend_below(ax: Axes, entries: list[Any]) -> None:
    """Put a legend under the plot, where it hides nothing."""
    longest = max(len(entry.get_label()) for entry in entries)
    columns = 3 if longest <= 27 else 2 if longest <= 44 else 1
    below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": columns}
    ax.legend(handles=entries, **place, bbox_transform=below, frameon=False, fontsize=8.5)
