"""Writing a page as one self-contained HTML file, with its tables and figures beside it."""

from __future__ import annotations

import base64
from pathlib import Path
from typing import Any

from ...io.csv_writing import write_csv
from ...io.files import write_atomically
from ...io.versions import versions
from . import table_formats
from .page import Page, Plot, Section, Table


def write_page(out: Path, page: Page, rows: list[dict[str, Any]]) -> None:
    from jinja2 import Environment, StrictUndefined

    write_csv(out / "runs.csv", [list(rows[0]), *(row.values() for row in rows)])
    failed = [[r[k] for k in ("problem", "algorithm", "seed", "error")] for r in rows if r["error"]]
    sections = list(page.sections)
    if failed:
        caption = "Each counts as a run that found nothing, and the same command tries it again."
        header = ["problem", "algorithm", "seed", "error"]
        errors = Table("errors", "Runs that raised an error", caption, header, failed)
        sections.insert(1, Section("Errors", [errors]))

    images = {}
    for item in (item for section in sections for item in section.items):
        if isinstance(item, Table):
            write_csv(out / f"{item.name}.csv", table_formats.csv_rows(item))
            write_atomically(out / f"{item.name}.tex", table_formats.latex(item).encode())
        elif isinstance(item, Plot):
            images[item.name] = _save(item, out)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.jinja").read_text("utf-8"))
    html = template.render(
        page=page, sections=sections, images=images, formats=table_formats, versions=versions()
    )
    write_atomically(out / "report.html", html.encode())


def _save(plot: Plot, out: Path) -> dict[str, Any]:
    """Write the PDF and the PNG, and return what the page needs to embed the PNG."""
    import matplotlib as mpl

    from ...results.plotting import STYLE

    with mpl.rc_context(STYLE | {"font.size": 9}):
        figure = plot.draw()
        figure.savefig(out / f"{plot.name}.png", dpi=200)
        figure.set_layout_engine("none")  # it is laid out now, which is the slow part
        figure.savefig(out / f"{plot.name}.pdf", metadata={"CreationDate": None})
    data = base64.b64encode((out / f"{plot.name}.png").read_bytes()).decode()
    return {"data": data, "width": round(100 * figure.get_figwidth())}
