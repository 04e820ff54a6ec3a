"""Fill a template, and give a page the script that draws its charts offline."""

import base64
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import altair as alt
import jinja2

from cellease.phrases import amount, percent, quantity
from cellease.results.text.summary_lines import detail_lines
from cellease.settings.toml_text import toml_key, toml_value

_LONGEST_VALUE = 300


def render(template: str, **values: Any) -> str:
    """Fill a template. Every value is escaped unless the template says otherwise."""
    return _environment().get_template(template).render(**values)


def packed(data: str | bytes, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    """Compress text or bytes, for the page to unpack."""
    packer = zlib.compressobj(strategy=strategy)
    start = packer.compress(data.encode() if isinstance(data, str) else data)
    return base64.b64encode(start + packer.flush()).decode()


def decimals_of_parts(total: float) -> int:
    """Return how many decimals all the parts of a total are written with."""
    return 2 if abs(total) >= 10 or not total else 4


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
        "decimals_of_parts": decimals_of_parts,
        "detail_lines": detail_lines,
        "like": _like,
        "packed": packed,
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
    decimals = decimals_of_parts(total)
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

    bundle = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;", release)
    script = bundle.replace("</script", r"<\/script")
    with suppress(OSError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        unfinished = kept.with_suffix(f".{os.getpid()}")
        unfinished.write_text(script, encoding="utf-8")
        unfinished.replace(kept)
    return script


def setting_lines(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted key and its value. A very long value is cut short."""
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from setting_lines(value, f"{prefix}{toml_key(key)}.")
        elif value != []:
            is_one_file = key == "file" and isinstance(value, list) and len(value) == 1
            text = toml_value(value[0] if is_one_file else value)
            if len(text) > _LONGEST_VALUE:
                text = text[:_LONGEST_VALUE] + "..."
            yield prefix + toml_key(key), text
