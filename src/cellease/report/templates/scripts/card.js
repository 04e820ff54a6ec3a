// Fill the card of one sector: first its tables, then its charts.

const cardTables = new Map([...byId("card").querySelectorAll("table")].map((table) => [table.id, new Table(table)]));
const fill = (id, rows) => cardTables.get(id)?.show(rows);
const period = byId("period");
let redraw; // Draws the chosen period of the sector that is shown.
period.onchange = () => onCard(() => redraw());

function todayAndPlan(sector) {
  const today = { kwh: sector.saved_today_kwh, money: sector.revenue_today, kg: sector.co2_saved_today_kg, asleep: sector.asleep_today, mbps: sector.today_mbps };
  const plan = { kwh: sector.energy_saved_kwh, money: sector.revenue, kg: sector.co2_saved_kg, asleep: sector.asleep, mbps: sector.after_mbps };
  const gain = { kwh: sector.gain_kwh, money: sector.gain, kg: sector.gain_kg, asleep: plan.asleep - today.asleep, mbps: plan.mbps && plan.mbps - today.mbps };
  const year = { kwh: sector.annual_gain_kwh, money: sector.annual_gain_revenue, kg: sector.annual_gain_co2_kg };
  const rows = { Today: today, [byId("card-today").dataset.plan]: plan, Difference: gain };
  if (year.kwh != null) rows["Difference in a year"] = year;
  return Object.entries(rows).map(([label, row]) => ({ label, ...row }));
}

function carrierRows(carriers, limit) {
  const isRestored = "load_recorded" in carriers[0];
  const series = isRestored ? { load_recorded: "Recorded", load: "Restored", load_after: "After" } : { load: "Before", load_after: "After" };
  return carriers.flatMap((row) =>
    Object.entries(series).map(([key, name]) => (
      { cell: row.cell, series: name, mean: row[key], peak: row[`peak_${key}`], limit: Math.max(row.limit ?? limit, 0) }
    )),
  );
}

// Draw the chosen period. `day` and `run` are the packs of the sector's part; `run` may be missing.
async function drawPeriod(sector, cells, day, run) {
  const span = period.value && period.value.split(",").map(Number);
  const length = span && drawnStep(span, cells.length);
  const inPeriod = (table, name) =>
    span ? seriesOf(run[table], name, runSteps).filter(({ start }) => start >= span[0] && start < span[1]) : seriesOf(day[table], name, typicalSteps);
  const inSteps = (table, name) =>
    length > runStep ? meansBy(inPeriod(table, name), ({ start }) => Math.floor(start / length)) : inPeriod(table, name);
  const minutes = length / 60000;
  const mean = `Each step is the mean of ${minutes % 60 ? counted(minutes, "minute") : counted(minutes / 60, "hour")}.`;
  byId("averaged").textContent = !span ? "Each hour is the mean of that hour on all days." : minutes > sectors.slot_minutes ? mean : "Every slot is shown.";

  const small = cells.map(({ cell }) => inSteps("carriers", cell));
  const own = inSteps("sectors", sector.macro).map((row) => ({ ...row, limit: Math.max(sector.limit, 0) }));
  const rows = { sleep: small.flatMap(spells), load: own, cell_loads: small.flat().filter((row) => row.load !== null), forecast: own };
  if (figures.throughput) {
    // Only the whole run holds the throughput of single carriers.
    const ofCarrier = (name) => (span ? inPeriod("carriers", name) : seriesOf(run.carriers, name, runSteps));
    const names = run ? [sector.macro, ...cells.map(({ cell }) => cell)] : [];
    rows.throughput = throughputByHour(inPeriod("sectors", sector.macro), "The whole sector")
      .concat(names.flatMap((name) => throughputByHour(ofCarrier(name), name)));
  }
  for (const name in rows) await drawOnCard(name, rows[name]);
}

async function drawOnCard(name, rows) {
  if (!figures[name]) return;
  const figure = byId(`chart-${name}`).parentElement;
  figure.hidden = !rows.some((row) => ["asleep", "before", "mean"].some((key) => row[key] != null));
  if (!figure.hidden) await draw(name, rows);
}

// Drawing takes time, so each change waits for the one before it.
let cardWork = Promise.resolve();
function onCard(work) {
  cardWork = cardWork.then(async () => {
    byId("card").ariaBusy = true;
    await work().catch(reportError);
    byId("card").ariaBusy = false;
  });
  return cardWork;
}

async function showCard(sector) {
  const name = sector.macro;
  const isWhole = index.macros.indexOf(sector) < sectors.whole;
  const [day, run] = await Promise.all([unpack(sectors.days[sector.part]), isWhole && unpack(sectors.runs[sector.part])]);
  const carriers = toRows(day.figures).filter(({ cell }) => (macroOf.get(cell) ?? cell) === name);
  const cells = carriers.slice(1).map((row) => ({ ...row, site: siteOf.get(row.cell) }));
  const macroDay = seriesOf(day.sectors, name, typicalSteps);

  byId("sector").textContent = name;
  byId("about").textContent = `A macro and ${counted(cells.length, "small cell")}${siteOf.has(name) ? `, at the site ${siteOf.get(name)}` : ""}.`;
  byId("card-load").textContent = aboutLoad(sector);
  fill("card-today", todayAndPlan(sector));
  fill("cells", cells);
  fill("card-reasons", cells.map((row) => ({ cell: row.cell, why: whyAsleep(row, seriesOf(day.carriers, row.cell, typicalSteps), macroDay) })));
  for (const table of ["thresholds", "offers", "overloads"]) fill(`card-${table}`, index[table]?.filter((row) => row.macro === name));

  const chosen = period.value;
  period.replaceChildren(new Option("A typical day", ""), ...(run ? periodOptions() : []));
  period.value = run ? chosen : "";
  redraw = () => drawPeriod(sector, cells, day, run);
  await redraw();
  await drawOnCard("carriers", carrierRows(carriers, sector.limit));
}
