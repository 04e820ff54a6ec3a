"""Readings from counter files, whatever their layout."""

from collections.abc import Iterator

from cellease.errors import InputError
from cellease.inputs.traffic.counters.collector import Collector
from cellease.inputs.traffic.counters.layout_3gpp import MeasurementLayout
from cellease.inputs.traffic.counters.omes import OmesLayout
from cellease.inputs.traffic.readings import Context, Readings
from cellease.tables.formats.sources import Source
from cellease.tables.formats.xml_stream import XmlFile

_READINGS_AT_ONCE = 20_000


class PerformanceReader:
    """Reads files one after another. Small files give their loads together, which is faster."""

    def __init__(self, context: Context) -> None:
        self._findings, self._collector = context.findings, Collector(context)
        layouts: list[MeasurementLayout | OmesLayout] = [
            MeasurementLayout(self._collector),
            OmesLayout(self._collector),
        ]
        self._layouts = {root: layout for layout in layouts for root in layout.roots}

    def readings(self, source: Source) -> Iterator[Readings]:
        """Yield a file's loads. Unless live, the last may be held until `rest` is called."""
        collector, file = self._collector, XmlFile(source, list(self._layouts), self._findings)
        layout = self._layouts[file.root]
        self._findings.fact("format", layout.title)
        collector.start_file(source.name)
        try:
            for _ in layout.read(file.elements(layout.watched)):
                if len(collector) >= _READINGS_AT_ONCE:
                    yield from collector.readings()
        except InputError:
            if self._findings.is_live:
                collector.discard()
            raise
        collector.end_node()
        if self._findings.is_live:  # Each file is judged alone.
            yield from collector.readings()

    def rest(self) -> Iterator[Readings]:
        """Yield the loads that are still held."""
        return self._collector.readings()
