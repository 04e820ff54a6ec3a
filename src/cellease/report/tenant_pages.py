"""A page for each tenant. The template is given that tenant's rows alone."""

import hashlib
import re
from pathlib import Path

import polars as pl

from cellease.report.html import render


def write_tenant_pages(statement: pl.DataFrame, folder: Path) -> None:
    """Write the pages. A hash tells apart the names that a file system would take for the same."""
    for (tenant,), rows in statement.group_by("tenant"):
        words = re.findall(r"\w+", str(tenant).lower()[:40])
        name = "-".join(["statement", *words, hashlib.sha256(str(tenant).encode()).hexdigest()[:8]])
        page = render("tenant.html", tenant=tenant, rows=rows.to_dicts())
        (folder / f"{name}.html").write_text(page, encoding="utf-8")
