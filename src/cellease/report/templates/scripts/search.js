// The ways to a card: the search box, the map and the address. All go through the address.

const MOST_FOUND = 10;
const [search, found] = [byId("search"), byId("found")];

// Return what has this text in its name, with whole names first. A site is found once for each sector.
function find(text) {
  const wanted = text.trim().toLowerCase();
  const matches = new Map();
  const check = (name, kind, macro) => {
    if (name.toLowerCase().includes(wanted)) matches.set(JSON.stringify([name, kind, macro]), { name, kind, macro });
  };
  for (const { macro } of index.macros) check(macro, "sector", macro);
  for (const { macro, site } of index.macros) for (const name of site) if (name !== null) check(name, "site", macro);
  for (const { macro, cell } of index.macros) for (const name of cell.slice(1)) check(name, "cell", macro);
  const rank = ({ name }) => (name === text ? 0 : name.length === wanted.length ? 1 : 2);
  return [...matches.values()].sort((a, b) => rank(a) - rank(b));
}

function showFound() {
  found.hidden = !search.value.trim();
  if (found.hidden) return found.replaceChildren();
  const matches = find(search.value);
  const links = matches.slice(0, MOST_FOUND).map(({ name, kind, macro }) =>
    sectorLink(macro, name, " ", element("small", {}, kind === "sector" ? kind : `${kind}, sector ${macro}`)),
  );
  const more = matches.length - links.length;
  const note = more ? `${formats.count(more)} more. Type more of the name.` : "No sector, cell or site has this in its name.";
  found.replaceChildren(...links, ...(more || !links.length ? [element("p", { className: "note" }, note)] : []));
}

// A name that was typed into the address may hold a % that encodes nothing.
function decoded(text) {
  return text.replace(/(%[\da-f]{2})+/gi, (codes) => {
    try {
      return decodeURIComponent(codes);
    } catch {
      return codes;
    }
  });
}

function followAddress() {
  const name = location.hash.startsWith("#macro=") ? decoded(location.hash.slice("#macro=".length)) : "";
  const sector = macros.get(name) ?? macros.get(name && find(name).find((match) => match.name === name)?.macro);
  byId("unknown").hidden = !name || Boolean(sector);
  byId("unknown").textContent = `This report has no sector named "${name}". Its first sector is shown.`;
  if (name) byId("card").scrollIntoView();
  return onCard(() => showCard(sector ?? index.macros[0]));
}

search.oninput = search.onfocus = showFound;
search.parentElement.onkeydown = (event) => {
  const links = [search, ...found.querySelectorAll("a")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) links[links.indexOf(event.target) + step]?.focus();
  if (step) event.preventDefault();
  if (event.key === "Enter" && event.target === search) links[1]?.click();
  if (event.key === "Escape") found.hidden = true;
};

let pressed;
addEventListener("pointerdown", (event) => (pressed = event));
addEventListener("click", ({ target }) => {
  if (target !== search) found.hidden = true;
  if (target.closest("a[href^='#macro=']")) {
    search.value = "";
    search.blur();
    byId("card").scrollIntoView(); // The address may be that sector's already.
  }
});
addEventListener("hashchange", followAddress);
await followAddress();
document.body.dataset.opened = "true";

function openFromMap(event, item) {
  const cell = item?.datum?.cell;
  const isDragged = Math.hypot(event.x - pressed.x, event.y - pressed.y) > 4;
  if (cell === undefined || isDragged) return;
  location.hash = sectorLink(sectorOf(cell).macro).hash;
  byId("card").scrollIntoView();
}
byId("chart-map")?.addEventListener("drawn", () => charts.get("map").view.addEventListener("click", openFromMap));
