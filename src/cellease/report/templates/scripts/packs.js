// Read the data that the page holds: JSON, compressed and written as Base64.

const byId = (id) => document.getElementById(id);

async function unpack(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length).map((_, place) => letters.charCodeAt(place));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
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
