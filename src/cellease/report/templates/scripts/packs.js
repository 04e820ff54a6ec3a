// Read the data that the page holds: JSON or numbers, compressed and written as Base64.

const byId = (id) => document.getElementById(id);

function inflate(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let place = 0; place < bytes.length; place++) bytes[place] = letters.charCodeAt(place);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}
const unpack = (text) => inflate(text).json();

// Return a list of numbers for each figure of a pack. sector_cards.py describes the codes.
async function unpackNumbers(pack) {
  const figures = {};
  for (const [name, [text, width, scale, areChanges]] of Object.entries(pack)) {
    const bytes = new Uint8Array(await inflate(text).arrayBuffer());
    const length = bytes.length / width;
    let last = 0;
    figures[name] = Array.from({ length }, (_, place) => {
      let code = 0;
      for (let byte = width - 1; byte >= 0; byte--) code = 256 * code + bytes[byte * length + place];
      if (code === 0) return null;
      last = (areChanges ? last : 0) + (code % 2 ? (code - 1) / 2 : -code / 2);
      return last / scale;
    });
  }
  return figures;
}

// Turn an object of columns into a list of rows.
function toRows(columns = {}) {
  const names = Object.keys(columns);
  return (columns[names[0]] ?? []).map((_, place) => {
    const row = {};
    for (const name of names) row[name] = columns[name][place];
    return row;
  });
}

// Make an element. Text that is given as a child stays text.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
