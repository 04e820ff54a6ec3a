// A sector's loads and sleep over a period. Times are local clock times written as UTC.

const HOUR = 3600000;
const DAY = 24 * HOUR;
const MOST_STEPS = 400;
const MOST_SHAPES = 10000;
const ROUND_HOURS = [0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 168, 672, Infinity];

const typicalSteps = sectors.hours.map((hour) => ({
  start: hour * HOUR,
  end: Math.min(DAY, (hour + Math.max(1, sectors.slot_minutes / 60)) * HOUR),
}));
const runSteps = sectors.edges.slice(1).map((end, step) => ({ start: sectors.edges[step], end }));
const runStep = Math.max(...runSteps.slice(0, 2).map(({ start, end }) => end - start));

// Return the whole run, each week and each day, as options whose value is a start and an end.
function periodOptions() {
  const days = [...new Set(runSteps.map(({ start }) => start - (start % DAY)))];
  const date = (day) => new Date(day).toUTCString().slice(0, 16);
  const mondays = days.length > 7 ? days.filter((day, place) => !place || date(day).startsWith("Mon")) : [];
  return [
    new Option("Whole run", [sectors.edges[0], sectors.edges.at(-1)]),
    ...mondays.map((day, week) => new Option(`Week from ${date(day)}`, [day, mondays[week + 1] ?? sectors.edges.at(-1)])),
    ...(runStep < DAY && days.length > 1 ? days.map((day) => new Option(date(day), [day, day + DAY])) : []),
  ];
}

// Join the rows that have the same key. Unknown values are left out of the means.
function meansBy(rows, key) {
  const groups = new Map();
  for (const row of rows) groups.get(key(row))?.push(row) ?? groups.set(key(row), [row]);
  return [...groups.values()].map((group) => {
    const { cell, start, end, ...values } = group[0];
    for (const name in values) {
      const known = group.map((row) => row[name]).filter((value) => value !== null);
      const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
      values[name] = known.length === 0 ? null : name === "peak" ? Math.max(...known) : mean;
    }
    return { ...values, cell, start, end: group.at(-1).end };
  });
}

// Return the length of the steps in which a period can be drawn for so many cells.
function drawnStep([start, end], cells) {
  const least = (end - start) / Math.min(MOST_STEPS, Math.max(24, MOST_SHAPES / cells));
  return least <= runStep ? runStep : HOUR * ROUND_HOURS.find((hours) => hours * HOUR >= least);
}

// Join neighbouring steps in which a cell sleeps equally long.
function spells(rows) {
  const joined = [];
  for (const row of rows) {
    const last = joined.at(-1);
    if (last?.asleep === row.asleep && last.end === row.start) last.end = row.end;
    else joined.push({ ...row });
  }
  return joined;
}

function throughputByHour(rows, cell) {
  const hourOf = ({ start }) => Math.floor((start % DAY) / HOUR);
  const tenths = (mbps) => (mbps == null ? null : Math.round(10 * mbps) / 10);
  return meansBy(rows, hourOf)
    .map((row) => ({ cell, hour: hourOf(row), before: tenths(row.before_mbps), after: tenths(row.after_mbps) }))
    .filter((row) => row.before !== null);
}
