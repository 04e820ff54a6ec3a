// Tables that sort and page, and that become blocks where they are too wide.

const PRINTED_ROWS = 500;
const byName = new Intl.Collator("en", { numeric: true }).compare;

function numberFormat(options) {
  return new Intl.NumberFormat("en", { signDisplay: "negative", ...options }).format;
}
const decimals = (digits, style) => numberFormat({ style, minimumFractionDigits: digits, maximumFractionDigits: digits });
const clock = (hour) => `${String(hour).padStart(2, "0")}:00`;
const sectorLink = (name, ...label) => element("a", { href: `#macro=${encodeURIComponent(name)}` }, ...label);

const formats = {
  text: String,
  sentence: String,
  sector: (name) => sectorLink(name, name),
  count: decimals(0),
  tenths: decimals(1),
  hundredths: decimals(2),
  fine: decimals(4),
  share: decimals(1, "percent"),
  percent: decimals(0, "percent"),
  setting: numberFormat({ style: "percent", maximumSignificantDigits: 4 }),
  price: numberFormat({ maximumSignificantDigits: 2 }),
  quantity: numberFormat({ maximumSignificantDigits: 3, maximumFractionDigits: 0, roundingPriority: "morePrecision" }),
  flag: (count) => element("span", { className: count ? "flag" : "" }, formats.count(count)),
  worstHour: (share, row, { above }) =>
    element("span", { className: share > above ? "flag" : "" }, formats.share(share), share ? ` from ${clock(row.worst_hour)}` : ""),
};

// Rows are objects, and each heading names its `data-key` and `data-format`.
class Table {
  constructor(table) {
    this.table = table;
    this.headings = [...table.tHead.rows[0].cells];
    this.body = table.tBodies[0] ?? table.createTBody();
    this.pager = element("div", { className: "pager" });
    table.after(this.pager);
    addEventListener("beforeprint", () => this.draw(PRINTED_ROWS));
    addEventListener("afterprint", () => this.draw());
  }

  show(rows) {
    const { rising, falling, unsorted } = this.table.dataset;
    [this.rows, this.page] = [[...rows], 0];
    for (const heading of this.headings) {
      const { key, optional } = heading.dataset;
      const button = element("button", { onclick: () => this.sort(heading, heading.ariaSort !== "ascending") }, heading.textContent);
      heading.replaceChildren(rows.length > 1 && unsorted === undefined ? button : heading.textContent);
      heading.hidden = optional !== undefined && !rows.some((row) => row[key]);
      heading.ariaSort = null;
    }
    const first = this.headings.find(({ dataset }) => dataset.key === (rising ?? falling));
    if (first) this.sort(first, Boolean(rising));
    else this.draw();
  }

  // Empty fields come last, in both directions.
  sort(heading, isRising) {
    const { key } = heading.dataset;
    const compare = (a, b) => (typeof a === "number" && typeof b === "number" ? a - b : byName(a, b));
    this.rows.sort(({ [key]: a }, { [key]: b }) => (a == null) - (b == null) || (isRising ? compare(a, b) : compare(b, a)));
    for (const other of this.headings) other.ariaSort = null;
    heading.ariaSort = isRising ? "ascending" : "descending";
    this.page = 0;
    this.draw();
  }

  draw(size = innerWidth < 640 ? 10 : 25) {
    const total = this.rows.length;
    const last = Math.ceil(total / size) - 1;
    const page = size === PRINTED_ROWS ? 0 : Math.max(Math.min(this.page, last), 0);
    const shown = this.rows.slice(page * size, (page + 1) * size);
    this.body.replaceChildren(...shown.map((row) => row.written ?? this.write(row)));
    const button = (label, target) => {
      const onclick = () => ((this.page = target), this.draw(), this.pager.scrollIntoView({ block: "nearest" }));
      return element("button", { onclick, disabled: target === page || target < 0 || target > last }, label);
    };
    const buttons = [button("First", 0), button("Previous", page - 1), button("Next", page + 1), button("Last", last)];
    const [from, to, all] = [page * size + 1, page * size + shown.length, total].map((count) => formats.count(count));
    if (last > 0) this.pager.replaceChildren(...buttons, element("span", {}, `Rows ${from} to ${to} of ${all}`));
    else this.pager.replaceChildren(total ? "" : (this.table.dataset.empty ?? ""));
    this.table.hidden = total === 0;
    fitWidth(this.table);
  }

  write(row) {
    const cells = this.headings.filter((heading) => !heading.hidden).map(({ dataset, className }, place) => {
      const value = row[dataset.key];
      const content = value == null ? "" : formats[dataset.format](value, row, dataset);
      return element(place ? "td" : "th", { className: dataset.format === "sentence" ? "why" : className }, content);
    });
    return element("tr", {}, ...cells);
  }
}

// First let long names wrap. If that is not enough, show each row as a block.
function fitWidth(table) {
  const labels = [...table.tHead.rows[0].cells].filter((heading) => !heading.hidden).map((heading) => heading.textContent);
  for (const row of table.querySelectorAll("tbody tr")) {
    let place = 0;
    for (const cell of row.cells) {
      if (cell.colSpan === 1 && cell.className !== "why") cell.dataset.label = labels[place];
      place += cell.colSpan;
    }
  }
  table.classList.remove("wraps", "stacked");
  for (const remedy of ["wraps", "stacked"]) {
    if (table.offsetWidth > table.parentElement.clientWidth + 1) table.classList.add(remedy);
  }
}

// Take over a table that is written out in the page. One with rows of several kinds keeps its order.
function adoptTable(table) {
  if (table.tBodies.length > 1 || table.querySelector("tbody th[colspan], tbody th[rowspan]")) return fitWidth(table);
  [...table.tHead.rows[0].cells].forEach((heading, place) => (heading.dataset.key = place));
  const value = ({ textContent: text, colSpan }) => {
    if (!text || colSpan > 1) return null;
    return /^[-+]?[\d,.]+(e[-+]\d+)?(%| of .*)?$/.test(text) ? parseFloat(text.replaceAll(",", "")) : text;
  };
  new Table(table).show([...table.tBodies[0].rows].map((written) => ({ ...[...written.cells].map(value), written })));
}

for (const table of document.querySelectorAll("table:has(thead):has(tbody)")) adoptTable(table);
for (const change of ["resize", "toggle"]) {
  addEventListener(change, () => document.querySelectorAll("table:has(thead)").forEach(fitWidth), true);
}
