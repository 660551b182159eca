"""This module writes a report as one self-contained HTML file, and its parts as separate files."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any

from ...io.csv_writing import write_csv
from ...io.files import write_atomically
from ...io.versions import versions
from . import table_formats
from .latex import latex
from .page import Page, Plot, Section, Table

# A figure of more inches than this gets fewer dots in each, so that the page stays small.
LARGE_HEIGHT = 10


def write_page(out: Path, page: Page, rows: list[dict[str, Any]]) -> None:
    """Write report.html, runs.csv, and the files of each table and figure into the folder `out`."""
    from jinja2 import Environment, StrictUndefined

    write_csv(out / "runs.csv", [list(rows[0]), *(row.values() for row in rows)])
    sections = list(page.sections)
    failed_rows = [row for row in rows if row["error"]]
    if failed_rows:
        sections.insert(1, Section("Errors", [_errors_table(failed_rows)]))

    images = {}
    for item in (page.diagram, *(item for section in sections for item in section.items)):
        if isinstance(item, Table):
            write_csv(out / f"{item.name}.csv", table_formats.csv_rows(item))
            write_atomically(out / f"{item.name}.tex", latex(item).encode())
        elif isinstance(item, Plot):
            images[item.name] = _save(item, out)
            if item.data is not None:
                write_csv(out / f"{item.name}.csv", item.data)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.jinja").read_text("utf-8"))
    html = template.render(
        page=page, sections=sections, images=images, formats=table_formats, versions=versions()
    )
    write_atomically(out / "report.html", html.encode())


def _errors_table(failed_rows: list[dict[str, Any]]) -> Table:
    """Return the table of the runs that raised an error."""
    header = ["problem", "algorithm", "seed", "error"]
    cells = [[row[column] for column in header] for row in failed_rows]
    caption = "Each counts as a run that found nothing, and the same command tries it again."
    return Table("errors", "Runs that raised an error", caption, header, cells, n_keys=3)


def _save(plot: Plot, out: Path) -> dict[str, Any]:
    """Write a plot as PNG and as PDF, and return what the page needs to embed the PNG."""
    import matplotlib as mpl

    from ...results.plotting import STYLE

    with mpl.rc_context(STYLE | {"font.size": 9}):
        figure = plot.draw()
        is_large = figure.get_figheight() > LARGE_HEIGHT
        figure.savefig(out / f"{plot.name}.png", dpi=130 if is_large else 200)
        figure.set_layout_engine(None)  # Keep this layout, since it is slow to compute.
        figure.savefig(out / f"{plot.name}.pdf", metadata={"CreationDate": None})
    data = base64.b64encode((out / f"{plot.name}.png").read_bytes()).decode()
    return {"data": data, "width": round(100 * figure.get_figwidth())}
