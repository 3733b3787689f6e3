"""Draw a result's charts."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geoems.results.fonts import drawable, text_style
from geoems.results.view import BLUE, INK, SERIES, Chart

_MOST_IN_LEGEND = 20


def draw_chart(chart: Chart, table: pd.DataFrame) -> Figure:
    figure = Figure((8, 5), dpi=160, layout="constrained")
    axes = figure.add_subplot()
    (_bars if chart.kind == "bar" else _lines)(axes, chart, table.dropna(subset=[chart.y]))
    axes.set_title(chart.title, loc="left", weight="bold", color=INK)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    return figure


def _lines(axes: Axes, chart: Chart, table: pd.DataFrame) -> None:
    groups = table.groupby(list(chart.series), sort=False) if chart.series else [((), table)]
    looks = zip(cycle(SERIES), cycle("os^Dv"), strict=False)
    for (values, rows), (colour, marker) in zip(groups, looks, strict=False):
        named = zip(chart.series, values, strict=True)
        label = ", ".join(str(v) if key == "label" else f"{key} = {v}" for key, v in named)
        line = rows.sort_values(chart.x)
        dots = marker if len(line) <= 30 else ""
        axes.plot(line[chart.x], line[chart.y], marker=dots, color=colour, label=drawable(label))
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.grid(color="#e4e7eb")
    whole = bool((table[chart.x] % 1 == 0).all())
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=whole))
    axes.ticklabel_format(style="plain", useOffset=False)
    if 1 < len(axes.lines) <= _MOST_IN_LEGEND:
        for text in axes.legend(frameon=False, fontsize=9).get_texts():
            text.set(**text_style(text.get_text()))


def _bars(axes: Axes, chart: Chart, table: pd.DataFrame) -> None:
    names = [drawable(str(name)) for name in table[chart.x]]
    bars = axes.barh(range(len(table)), table[chart.y], color=BLUE)
    axes.bar_label(
        bars,
        fmt=lambda value: f"{value:,.0f}" if value >= 1000 else f"{value:.4g}",
        padding=3,
        size=9,
    )
    axes.set_yticks(range(len(table)), names, **text_style("".join(names)))
    axes.set(xlabel=chart.y_label, ylabel=chart.x_label)
    axes.margins(x=0.14)
    axes.invert_yaxis()
