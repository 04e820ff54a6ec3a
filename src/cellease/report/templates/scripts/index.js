// Every sector's name and totals, and the tables that list them all.

const index = Object.fromEntries(Object.entries(await unpack(sectors.index)).map(([name, table]) => [name, toRows(table)]));
const macros = new Map(index.macros.map((row) => [row.macro, row]));

// A sector's `cell`, `site`, `type` and `awake_reason` are lists: the macro's, then each small cell's.
const sectorOf = (name) => macros.get(name) ?? index.macros.find(({ cell }) => cell.includes(name));

// Return a sector's share of a pack, as tables of rows by carrier. The pack holds those of `members`
// that lie in the sector's part, in the order of the run.
async function unpackSector(pack, sector, members, steps) {
  const earlier = members.filter(({ part, position }) => part === sector.part && position < sector.position);
  const first = earlier.reduce((sum, { cell }) => sum + cell.length, 0);
  const tables = {};
  for (const table in pack) {
    const figures = Object.entries(await unpackNumbers(pack[table]));
    const [start, names] = table === "sectors" ? [earlier.length, [sector.macro]] : [first, sector.cell];
    const own = table === "totals" ? [{}] : steps;
    tables[table] = names.map((cell, row) =>
      own.map((step, place) => {
        const made = { cell, ...step };
        for (const [name, values] of figures) made[name] = values[(start + row) * own.length + place];
        return made;
      }),
    );
  }
  return tables;
}

for (const row of index.macros) row.slots_over = row.over_limit + row.overloaded;
for (const row of index.offers ?? []) {
  row.hours = `${row.from} to ${row.to}`;
  if (row.overload_share === null) row.note = "None of its hours was scored.";
}
index.thresholds = index.thresholds?.map((row) =>
  row.sleep_below_load
    ? Object.assign(row, { hours: row.from === row.to ? "all day" : `${row.from} to ${row.to}`, note: row.cautious ? "Cautious" : null })
    : { cell: row.cell, macro: row.macro, note: `It never sleeps${row.cautious ? " (cautious)" : ""}.` },
);

for (const table of document.querySelectorAll("table[data-rows]")) {
  const { rows, having } = table.dataset;
  new Table(table).show(index[rows].filter((row) => !having || row[having] !== null));
}
