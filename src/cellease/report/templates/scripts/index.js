// Every sector's name and totals, and the tables that list them all.

const index = Object.fromEntries(Object.entries(await unpack(sectors.index)).map(([name, table]) => [name, toRows(table)]));
const macros = new Map(index.macros.map((row) => [row.macro, row]));
const siteOf = new Map(index.sites.map((row) => [row.cell, row.site]));
const macroOf = new Map(index.cells.map((row) => [row.cell, row.macro]));

for (const row of index.macros) row.slots_over = row.over_limit + row.overloaded;
for (const row of index.offers ?? []) {
  row.hours = `${row.from} to ${row.to}`;
  if (row.overload_share === null) row.note = "None of its hours was scored.";
}
index.thresholds = index.thresholds?.map((row) =>
  row.sleep_below_load
    ? Object.assign(row, { hours: `${row.from} to ${row.to}`, note: row.cautious ? "Cautious" : null })
    : { cell: row.cell, macro: row.macro, note: `It never sleeps${row.cautious ? " (cautious)" : ""}.` },
);

for (const table of document.querySelectorAll("table[data-rows]")) {
  const { rows, having } = table.dataset;
  new Table(table).show(index[rows].filter((row) => !having || row[having] !== null));
}
