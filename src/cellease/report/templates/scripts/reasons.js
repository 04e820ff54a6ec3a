// Say in words when a cell sleeps, and how a sector's load stands against its limit.

const counted = (count, noun) => `${formats.count(count)} ${noun}${count === 1 ? "" : "s"}`;

// Name the stretches that these steps of a typical day make up. One may pass midnight.
function stretches(steps) {
  const spans = spells(steps.map(({ start, end }) => ({ start, end, asleep: 1 })));
  if (spans.length > 1 && spans[0].start === 0 && spans.at(-1).end === DAY) spans[0].start = spans.pop().start;
  const names = spans.map(({ start, end }) => (end - start === DAY ? "all day" : `from ${clock(start / HOUR)} to ${clock(end / HOUR)}`));
  return new Intl.ListFormat("en").format(names);
}

// `day` is the cell's typical day, and `macroDay` its macro's.
function whyAsleep(cell, day, macroDay) {
  if (!cell.sleeps) return `It never sleeps.${cell.awake_reason ? ` ${reasons[cell.awake_reason]}.` : ""}`;
  const most = Math.max(...day.map((step) => step.asleep));
  const isUsual = day.map((step) => step.asleep >= Math.min(most, 0.5));
  const hours = stretches(day.filter((_, step) => isUsual[step]));
  const macroLoad = (inUsual) => meansBy(macroDay.filter((_, step) => isUsual[step] === inUsual), () => 0)[0]?.before;
  const compared = (lead, load, link, other) =>
    load == null ? "" : ` ${lead} ${formats.percent(load)}${other == null ? "" : `, against ${formats.percent(other)} ${link}`}.`;
  return (
    (cell.asleep === 1 ? "It sleeps all the time." : most >= 0.5 ? `It sleeps half the time or more ${hours}.` : `It sleeps now and then${most ? `, most often ${hours}` : ""}.`) +
    compared("The macro's own load is then", macroLoad(true), "in the other hours", macroLoad(false)) +
    compared("The load that it hands over averages", cell.load_asleep, "while it is awake", cell.load_awake)
  );
}

function aboutLoad(sector) {
  return [
    sector.overloaded ? `Sleep overloads it in ${formats.count(sector.overloaded)} of ${counted(sector.slots, "slot")}.` : "Sleep never overloads it.",
    sector.over_limit ? `It is over its limit on its own in ${counted(sector.over_limit, "slot")}.` : "",
    sector.missing_load ? `Its load is missing in ${counted(sector.missing_load, "slot")}.` : "",
    sector.peak_load === null ? "" : `Its peak load is ${formats.share(sector.peak_load)}, and its limit ${formats.share(Math.max(sector.limit, 0))}.`,
  ].join(" ");
}
