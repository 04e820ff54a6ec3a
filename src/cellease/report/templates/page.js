(async () => {
  const DAY = 86400000;
  const data = JSON.parse(document.getElementById("data").textContent);
  const [macro, period, averaged] = ["macro", "period", "averaged"].map((id) => document.getElementById(id));

  function toRows(columns) {
    const names = Object.keys(columns);
    return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
  }

  const views = new Map();
  async function draw(name, rows) {
    views.get(name)?.finalize();
    const spec = { ...data.figures[name].spec, datasets: { ...data.figures[name].spec.datasets, rows } };
    if (spec.height.step) {
      // Vega-Lite warns if a chart both fits its container and sizes itself by its rows.
      const { field } = (spec.layer?.[0] ?? spec).encoding.y;
      spec.height = spec.height.step * new Set(rows.map((row) => row[field])).size;
    }
    const choice = spec.params?.find((param) => param.name === "chosen");
    if (choice) [choice.value] = choice.bind.options = [...new Set(rows.map((row) => row.cell))];
    // A map keeps its proportions at any width, and has too many shapes for SVG.
    const isMap = name === "map";
    if (isMap) spec.height *= document.getElementById("chart-map").clientWidth / 720;
    const options = { actions: false, renderer: isMap ? "canvas" : "svg" };
    views.set(name, await vegaEmbed(`#chart-${name}`, spec, options));
  }

  // Times are local clock times written as UTC, so a day is a plain multiple of DAY.
  function withinDay(rows, day) {
    return rows
      .filter((row) => row.end > day && row.start < day + DAY)
      .map((row) => ({ ...row, start: Math.max(row.start, day), end: Math.min(row.end, day + DAY) }));
  }

  function offerDays(detail) {
    const chosen = period.value;
    const days = new Set(detail.slots?.load.start.map((start) => start - (start % DAY)));
    const label = (day) => new Date(day).toUTCString().slice(0, 16);
    period.replaceChildren(new Option("Whole run", ""), ...[...days].map((day) => new Option(label(day), day)));
    period.value = days.has(Number(chosen)) ? chosen : "";
    period.parentElement.hidden = days.size === 0;
  }

  async function showMacro() {
    const detail = data.macros[macro.value];
    offerDays(detail);
    const day = period.value && Number(period.value);
    if (averaged) averaged.textContent = day ? "Every slot is shown." : averaged.dataset.text;
    document.querySelectorAll("#cells tbody").forEach((body, position) => {
      body.hidden = position !== Number(macro.value);
    });
    for (const [name, table] of Object.entries({ sleep: "sleep", load: "load", forecast: "load" })) {
      if (!data.figures[name]) continue;
      await draw(name, day ? withinDay(toRows(detail.slots[table]), day) : toRows(detail.whole[table]));
    }
    for (const name of ["carriers", "throughput"]) {
      if (detail[name]) await draw(name, toRows(detail[name]));
    }
  }

  if (macro) {
    if (averaged) averaged.dataset.text = averaged.textContent;
    macro.onchange = period.onchange = showMacro;
    await showMacro();
  }
  for (const [name, figure] of Object.entries(data.figures)) {
    if (!views.has(name)) await draw(name, toRows(figure.columns));
  }
  document.body.dataset.drawn = "true";
})();
