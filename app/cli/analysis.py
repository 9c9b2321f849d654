"""Correlations and comparisons, as text for people."""

from rich.console import Console

from app.cli.client import Client, Json
from app.cli.jobs import job_path
from app.cli.printing import print_heading, print_table
from app.figures import count, number


def fetch_correlations(client: Client, jobs: list[Json], threshold: float) -> Json:
    pool = [job["id"] for job in jobs[1:]]
    return client.get(f"{job_path(jobs[0])}/correlations", threshold=threshold, pool=pool)


def print_correlations(found: Json) -> None:
    names = found["objectives"]
    print_heading(
        f"Correlations over {count(found['solutions'], 'solution')}; positive if two improve together."
    )
    columns = [str(index) for index in range(1, len(names) + 1)]
    rows = [
        [f"{column} {name}", *("-" if value is None else f"{value:.2f}" for value in row)]
        for column, name, row in zip(columns, names, found["matrix"], strict=True)
    ]
    _print_in_parts(["Objective", *columns], rows)
    print_heading(f"At {found['threshold']:g}, these stand for all: {', '.join(found['reduced']) or 'none'}.")
    if found["constant"]:
        print_heading(f"These do not vary: {', '.join(found['constant'])}.")
    if found["redundant"]:
        rows = [
            [each["name"], each["represented_by"], f"{each['correlation']:.2f}"]
            for each in found["redundant"]
        ]
        print_table(["Objective", "Represented by", "Correlation"], rows, numeric=["Correlation"])


def print_comparison(comparison: Json) -> None:
    summary = comparison["summary"]
    statistics = comparison["statistics"]
    print_heading(
        f"{count(len(comparison['runs']), 'run')} in {count(len(comparison['objectives']), 'objective')}"
        f" have a joint front of {count(comparison['joint_front_size'], 'point')}."
    )
    print_heading("Means over the seeds. Less is better, but for the hypervolume.")
    rows = [
        [name, *(_figure(each["mean"][name]) for each in summary)]
        for name in summary[0]["mean"]
        if any(each["mean"][name] is not None for each in summary)
    ]
    friedman = {name: tests["friedman"]["p_value"] for name, tests in statistics.items() if tests["friedman"]}
    if friedman:
        rows = [[*row, _figure(friedman.get(row[0]))] for row in rows]
    _print_in_parts(
        ["Indicator", *(each["label"] for each in summary), *(["Friedman p"] if friedman else [])], rows
    )
    if tests := statistics.get("hypervolume"):
        _print_pairs(tests["pairs"])


def _print_pairs(pairs: list[Json]) -> None:
    print_heading("Wilcoxon's test of the hypervolume. A12 is the chance that the first wins.")
    figures = {"p": "p_value", "Holm's p": "p_holm", "A12": "a12"}
    rows = [
        [pair["first"], pair["second"], *(number(pair[key]) for key in figures.values())] for pair in pairs
    ]
    print_table(["First", "Second", *figures], rows, numeric=list(figures))


def _figure(value: float | None) -> str:
    return "-" if value is None else number(value)


def _print_in_parts(headers: list[str], rows: list[list[str]]) -> None:
    """Figures by row name, in as many tables as it takes for none of them to be folded."""
    names, *columns = zip(headers, *rows, strict=True)
    parts = [[names]]
    for column in columns:
        if len(parts[-1]) > 1 and _width([*parts[-1], column]) > Console().width:
            parts.append([names])
        parts[-1].append(column)
    for part in parts:
        top, *body = zip(*part, strict=True)
        print_table(top, body, numeric=top[1:])


def _width(columns: list[tuple[str, ...]]) -> int:
    """With the table's gaps and edges."""
    return sum(max(map(len, column)) + 2 for column in columns) + 2
