// Draw a chart at the width that the page has for it.

const figures = await unpack(byId("packed-figures").textContent);
const charts = new Map();

// Break long names into lines, and return how many lines the longest takes.
function wrapNames(spec, names, letters) {
  const lines = `split(replace(datum.label, /(.{${letters}})(?=.)/g, '$1\\n'), '\\n')`;
  const labelOffset = { expr: `-7 * (ceil(length(toString(datum.value)) / ${letters}) - 1)` };
  spec.config.axisYBand = { labelExpr: lines, labelLimit: 0, labelOffset };
  return Math.ceil(Math.max(1, ...names.map((name) => String(name).length)) / letters);
}

async function draw(name, rows) {
  const box = byId(`chart-${name}`);
  const isNarrow = box.clientWidth < 560;
  const spec = structuredClone(figures[name].spec);
  spec.datasets = { ...spec.datasets, rows };
  if (isNarrow) Object.assign(spec.config.legend, { columns: 2, labelLimit: box.clientWidth / 2 - 30 });
  if (spec.height.step) {
    // Vega-Lite warns if a chart both fits its container and sizes itself by its rows.
    const { field } = (spec.layer?.[0] ?? spec).encoding.y;
    const names = [...new Set(rows.map((row) => row[field]))];
    spec.height = names.length * Math.max(spec.height.step, 14 * wrapNames(spec, names, isNarrow ? 18 : 30) + 6);
  }
  const choice = spec.params?.find((param) => param.name === "chosen");
  if (choice) {
    const before = charts.get(name)?.view.signal("chosen");
    choice.bind.options = [...new Set(rows.map((row) => row.cell))];
    choice.value = choice.bind.options.includes(before) ? before : choice.bind.options[0];
  }
  // A map keeps its proportions at any width, and has too many shapes for SVG.
  const isMap = name === "map";
  if (isMap) spec.height *= box.clientWidth / 720;
  charts.get(name)?.finalize();
  charts.set(name, await vegaEmbed(box, spec, { actions: false, renderer: isMap ? "canvas" : "svg" }));
  box.dispatchEvent(new Event("drawn"));
}
