"""The picture of the comparison of fronts."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#24292f"
FAINT = "#6e7781"
TRACK = "#f0f2f4"
BAR = "#a9bccd"
BEST = "#1f6f8b"
MOST_COLUMNS = 4

Volumes = Mapping[str, Sequence[float]]


def plot_hypervolumes(by_problem: Mapping[str, Volumes], method: str, path: Path) -> None:
    """A panel for each problem, with a bar for each algorithm. The best on average come first."""
    names = list(dict.fromkeys(name for volumes in by_problem.values() for name in volumes))
    names.sort(key=lambda name: -fmean(fmean(v[name]) for v in by_problem.values() if name in v))
    rows = -(-len(by_problem) // MOST_COLUMNS)
    columns = -(-len(by_problem) // rows)
    # The salt, and the lack of a date, make equal results give equal files.
    with rc_context({"font.size": 9, "text.color": INK, "text.parse_math": False, "svg.hashsalt": "fronts"}):
        size = max(6.5, 1.6 + 2 * columns), 0.9 + rows * (0.5 + 0.22 * len(names))
        figure = Figure(figsize=size)
        figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
        panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
        for panel, (problem, volumes) in zip(panels, by_problem.items(), strict=False):
            _draw_panel(panel, problem, names, volumes)
        for panel in panels[len(by_problem) :]:
            panel.set_visible(False)
        figure.suptitle("Hypervolume, as a share of the joint front's", x=0.01, ha="left", size=12)
        note = f"{method}. Longer is better; a line spans the seeds."
        figure.supxlabel(note, x=0.01, ha="left", size=8, color=FAINT)
        figure.savefig(path, dpi=130, metadata={"Date": None})


def _draw_panel(panel: Axes, problem: str, names: Sequence[str], volumes: Volumes) -> None:
    best = max(fmean(seeds) for seeds in volumes.values())
    for row, name in enumerate(names):
        if name not in volumes:
            continue
        mean = fmean(volumes[name])
        leads = mean == best
        panel.barh(row, 1, height=0.6, color=TRACK)
        panel.barh(row, mean, height=0.6, color=BEST if leads else BAR)
        panel.hlines(row, min(volumes[name]), max(volumes[name]), color=INK, linewidth=0.8)
        panel.text(1.04, row, f"{mean:.2f}", va="center", size=8, color=INK if leads else FAINT)
    panel.set_title(problem, loc="left", size=10)
    panel.set(xlim=(0, 1.3), xticks=[], ylim=(len(names) - 0.5, -0.5))
    panel.set_yticks(range(len(names)), names, color=INK)
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
