"""A report's pictures in matplotlib. The library gives each as a sketch of plain marks, so no kind of game is known here."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._arguments import Floats
from ._extras import need

Part = dict[str, Any]
"""A sketch, or one of its scales or marks."""

_INCHES = (5.5, 4.0)
_MOST_TICKS = 20
_MOST_IN_LEGEND = 12


def figure(sketches: list[Part], axes: Any = None) -> Any:
    """A figure with a panel for each sketch; or that of `axes`, on which the first is drawn."""
    if axes is not None:
        _draw(axes, sketches[0])
        return axes.figure
    pyplot = need("matplotlib.pyplot", "plot")
    columns = min(2, len(sketches))
    rows = math.ceil(len(sketches) / columns)
    whole = pyplot.figure(figsize=(_INCHES[0] * columns, _INCHES[1] * rows), layout="constrained")
    for place, sketch in enumerate(sketches, start=1):
        _draw(whole.add_subplot(rows, columns, place), sketch)
    return whole


def _floats(numbers: Any) -> Floats:
    """`None` becomes NaN, which matplotlib leaves out."""
    return np.array(numbers, dtype=np.float64)


def _literal(text: str) -> str:
    """A model's text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def _draw(axes: Any, sketch: Part) -> None:
    entries = []
    for mark in sketch["marks"]:
        artist = _MARKS[mark["kind"]](axes, mark, sketch)
        if mark.get("label") and not mark.get("is_thin"):
            entries.append((artist, _literal(mark["label"])))
    if 1 < len(entries) <= _MOST_IN_LEGEND:
        axes.legend(*zip(*entries, strict=True), fontsize="small")
    axes.set_title(_literal(sketch["title"]), fontsize="medium", wrap=True)
    if sketch["x"] is None:
        axes.set_axis_off()
        axes.margins(0.08)
    else:
        _set_scale(axes, "x", sketch["x"])
        _set_scale(axes, "y", sketch["y"])
    if sketch["is_downward"]:
        axes.invert_yaxis()
    if sketch["is_to_scale"]:
        axes.set_aspect("equal")


def _set_scale(axes: Any, name: str, scale: Part) -> None:
    axes.set(**{f"{name}label": _literal(scale["label"]), f"{name}lim": (scale["low"], scale["high"])})
    if scale["logarithmic"]:
        axes.set(**{f"{name}scale": "log"})
    if labels := scale["names"]:
        edges = np.linspace(scale["low"], scale["high"], len(labels) + 1)
        every = math.ceil(len(labels) / _MOST_TICKS)
        middles = (edges[:-1] + edges[1:]) / 2
        getattr(axes, f"{name}axis").set_ticks(middles[::every], [_literal(label) for label in labels[::every]], fontsize="small")


def _colours(scale: Part) -> dict[str, Any]:
    colours = need("matplotlib.colors", "plot")
    norm = colours.LogNorm if scale["logarithmic"] else colours.Normalize
    return {"cmap": colours.LinearSegmentedColormap.from_list("mfg", scale["colours"]), "norm": norm(scale["low"], scale["high"])}


def _line(axes: Any, mark: Part, _: Part) -> Any:
    style = "." if mark["is_scattered"] or len(mark["x"]) == 1 else "--" if mark["is_dashed"] else "-"
    width = 0.6 if mark["is_thin"] else 1.8
    return axes.plot(_floats(mark["x"]), _floats(mark["y"]), style, color=mark["colour"], linewidth=width, label=_literal(mark["label"]))[0]


def _band(axes: Any, mark: Part, _: Part) -> Any:
    return axes.fill_between(_floats(mark["x"]), _floats(mark["low"]), _floats(mark["high"]), color=mark["colour"], alpha=0.2, linewidth=0)


def _field(axes: Any, mark: Part, sketch: Part) -> Any:
    scale = mark["scale"]
    colours = _colours(scale)
    colours["cmap"] = colours["cmap"].with_extremes(bad=mark["missing"])
    image = axes.imshow(
        # On a logarithmic scale a 0 would look like a wall.
        np.maximum(_floats(mark["rows"]), scale["low"]),
        extent=(sketch["x"]["low"], sketch["x"]["high"], sketch["y"]["low"], sketch["y"]["high"]),
        origin="lower",
        aspect="auto",
        interpolation="bilinear" if mark["is_smooth"] else "nearest",
        **colours,
    )
    axes.figure.colorbar(image, ax=axes, label=_literal(scale["label"]))
    return image


def _arrows(axes: Any, mark: Part, _: Part) -> Any:
    tails = _floats(mark["tails"]).reshape(-1, 2)
    vectors = _floats(mark["vectors"]).reshape(-1, 2)
    return axes.quiver(*tails.T, *vectors.T, angles="xy", scale_units="xy", scale=1, width=0.005, edgecolor="white", linewidth=0.4)


def _bars(axes: Any, mark: Part, _: Part) -> Any:
    widths = _floats(mark["widths"])
    return axes.barh(np.arange(len(widths)), widths, left=_floats(mark["starts"]), color=mark["colour"], label=_literal(mark["label"]))


def _links(axes: Any, mark: Part, _: Part) -> Any:
    ends = _floats(mark["ends"]).reshape(-1, 2, 2)
    along = ends[:, 1] - ends[:, 0]
    lengths = np.maximum(np.hypot(*along.T), np.finfo(float).tiny)
    # Each direction of a road lies on its own right.
    rightward = 0.03 * np.median(lengths) * along[:, ::-1] * (1, -1) / lengths[:, None]
    links = need("matplotlib.collections", "plot").LineCollection(
        ends + rightward[:, None], linewidths=0.5 + 4 * _floats(mark["shares"]), array=_floats(mark["values"]), **_colours(mark["scale"])
    )
    axes.add_collection(links)
    axes.figure.colorbar(links, ax=axes, label=_literal(mark["scale"]["label"]))
    return links


def _names(axes: Any, mark: Part, _: Part) -> None:
    for (x, y), name in zip(mark["places"], mark["names"], strict=True):
        axes.text(x, y, _literal(name), ha="center", va="center", fontsize="small", bbox={"boxstyle": "round", "facecolor": "white"})


_MARKS = {"line": _line, "band": _band, "field": _field, "arrows": _arrows, "bars": _bars, "links": _links, "names": _names}
