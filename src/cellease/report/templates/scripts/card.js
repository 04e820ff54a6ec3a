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

function carrierRows(carriers) {
  const isRestored = "load_recorded" in carriers[0];
  const series = isRestored ? { load_recorded: "Recorded", load: "Restored", load_after: "After" } : { load: "Before", load_after: "After" };
  return carriers.flatMap((row) =>
    Object.entries(series).map(([key, name]) => (
      { cell: row.cell, series: name, mean: row[key], peak: row[`peak_${key}`], limit: Math.max(row.limit, 0) }
    )),
  );
}

// Draw the chosen period. `day` and `run` are the sector's unpacked tables; `run` may be missing.
async function drawPeriod(sector, cells, day, run) {
  const span = period.value && period.value.split(",").map(Number);
  const length = span && drawnStep(span, cells.length);
  const { sectors: [sectorRows], carriers } = span ? run : day;
  const inPeriod = (rows) => (span ? rows.filter(({ start }) => start >= span[0] && start < span[1]) : rows);
  const inSteps = (rows) => (length > runStep ? meansBy(inPeriod(rows), ({ start }) => Math.floor(start / length)) : inPeriod(rows));
  const minutes = length / 60000;
  const mean = `Each step is the mean of ${minutes % 60 ? counted(minutes, "minute") : counted(minutes / 60, "hour")}.`;
  byId("averaged").textContent = !span ? "Each hour is the mean of that hour on all days." : minutes > sectors.slot_minutes ? mean : "Every slot is shown.";

  const small = carriers.slice(1).map(inSteps);
  const own = inSteps(sectorRows).map((row) => ({ ...row, limit: Math.max(sector.limit, 0) }));
  const rows = { sleep: small.flatMap(spells), load: own, cell_loads: small.flat().filter((row) => row.load !== null), forecast: own };
  if (figures.throughput) {
    // Only the whole run holds the throughput of single carriers.
    const ofCarriers = run ? run.carriers.flatMap((rows) => throughputByHour(inPeriod(rows), rows[0].cell)) : [];
    rows.throughput = throughputByHour(inPeriod(sectorRows), "The whole sector").concat(ofCarriers);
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
  const whole = index.macros.slice(0, sectors.whole);
  const day = await unpackSector(sectors.days[sector.part], sector, index.macros, typicalSteps);
  const run = whole.includes(sector) && (await unpackSector(sectors.runs[sector.part], sector, whole, runSteps));
  const carriers = toRows({ site: sector.site, type: sector.type, awake_reason: sector.awake_reason })
    .map((row, place) => ({ ...row, ...day.totals[place][0] }));
  const [{ site }, ...cells] = carriers;

  byId("sector").textContent = name;
  byId("about").textContent = `A macro and ${counted(cells.length, "small cell")}${site ? `, at the site ${site}` : ""}.`;
  byId("card-load").textContent = aboutLoad(sector);
  fill("card-today", todayAndPlan(sector));
  fill("cells", cells);
  fill("card-reasons", cells.map((row, place) => ({ cell: row.cell, why: whyAsleep(row, day.carriers[place + 1], day.sectors[0]) })));
  for (const table of ["thresholds", "offers", "overloads"]) fill(`card-${table}`, index[table]?.filter((row) => row.macro === name));

  const chosen = period.value;
  period.replaceChildren(new Option("A typical day", ""), ...(run ? periodOptions() : []));
  period.value = run ? chosen : "";
  redraw = () => drawPeriod(sector, cells, day, run);
  await redraw();
  await drawOnCard("carriers", carrierRows(carriers));
}
