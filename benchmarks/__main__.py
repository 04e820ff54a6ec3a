"""Run the benchmarks that are named, or all of them, and print their tables as Markdown."""

import argparse
import os
import pkgutil
import platform
import re
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import benchmarks
from benchmarks.milan import describe_traffic


def discover() -> list[str]:
    """Name the modules of this folder that have a `run` function."""
    names = (module.name for module in pkgutil.iter_modules(benchmarks.__path__))
    return [name for name in names if hasattr(import_module(f"benchmarks.{name}"), "run")]


def hardware() -> str:
    """Describe the processor, and the software that shapes every timing."""
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, Numba {version('numba')}."
    )


def main() -> None:
    """Print the hardware, then each table as soon as it is measured."""
    known = discover()
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().names or known
    for name in names:
        if name not in known:
            parser.error(f"there is no benchmark {name!r}; choose from {', '.join(known)}")
    print(hardware())
    print(describe_traffic())
    for name in names:
        print(f"\n## {name}")
        for table in import_module(f"benchmarks.{name}").run():
            print(f"\n{table.markdown()}", flush=True)


if __name__ == "__main__":
    main()
