"""The tables that ``ucml day`` writes for a schedule."""

from pathlib import Path

from ucml.commitment.day_solution import DaySolution
from ucml.formats import csv_text
from ucml.formats.writing import write_text


def write_tables(folder: Path, solution: DaySolution) -> list[str]:
    """Write a CSV file per table, each with a period in every row, and return their names."""
    frames = {"schedule.csv": solution.to_frame(), "day_flows.csv": solution.flow_frame()}
    for name, frame in frames.items():
        write_text(folder / name, csv_text.line(frame) + csv_text.lines(dict(frame)))
    return list(frames)
