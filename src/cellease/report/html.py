"""Fill a template, and give a page the script that draws its charts offline."""

import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import altair as alt
import jinja2

from cellease.phrases import amount, percent, quantity
from cellease.report.settings_text import setting_lines
from cellease.settings.toml_text import toml_value


def render(template: str, **values: Any) -> str:
    """Fill a template. Every value is escaped unless the template says otherwise."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": amount,
        "like": _like,
        "percent": percent,
        "count": "{:,}".format,
        "quantity": quantity,
        "share": lambda share: "unknown" if share is None else f"{share:.1%}",
        "signed": _signed,
        "setting_lines": setting_lines,
        "toml_value": toml_value,
        "for_page": lambda figures: {name: figure.for_page() for name, figure in figures.items()},
    }
    environment.globals["vega_script"] = _vega_script
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _like(value: float, total: float) -> str:
    """Write a part of `total`, so that all its parts have as many decimals."""
    decimals = 2 if abs(total) >= 10 or not total else 4
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"


def _signed(text: str) -> str:
    """Give a written difference its sign, unless it is zero."""
    return text if text.startswith("-") or not text.strip("0.") else f"+{text}"


@cache
def _vega_script() -> str:
    """Return Vega, Vega-Lite and Vega-Embed. Bundling them takes seconds, so it is done once."""
    release = alt.VEGALITE_VERSION.rpartition(".")[0]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    kept = Path(home, "cellease", f"vega-{release}-{version('vl-convert-python')}.js")
    with suppress(OSError):
        return kept.read_text(encoding="utf-8")

    import vl_convert

    script = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;", release).replace(
        "</script", r"<\/script"
    )
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        unfinished = kept.with_suffix(f".{os.getpid()}")
        unfinished.write_text(script, encoding="utf-8")
        unfinished.replace(kept)
    return script
