// A user's changes, as the browser keeps them, and the table that they become.
// A card's are {title, marks, lines}: what changed by each mark's number, and its rows by their key.
const editor = JSON.parse(byId("editor").textContent);
let changes = {};

function withStorage(action) {
  try { action(); } catch { byId("unsaved").hidden = false; }
}

function load() {
  if (byId("unsaved").hidden) withStorage(() => { changes = JSON.parse(localStorage.getItem(editor.store)) ?? {}; });
}

function save() {
  withStorage(() => localStorage.setItem(editor.store, JSON.stringify(changes)));
}

// A mark's state is "open" until it is "kept" or "deleted". Drawn ones follow the card's own.
function marksOf(card) {
  const changed = changes[card.key]?.marks ?? {}, marks = card.marks.map(mark => ({state: "open", ...mark}));
  for (const [number, change] of Object.entries(changed)) marks[number] = {...marks[number], ...change};
  return marks;
}

// With null, the card is as it came.
function change(card, byNumber) {
  load();  // another tab may have changed something meanwhile
  const marks = {...changes[card.key]?.marks};
  for (const [number, fields] of Object.entries(byNumber ?? {})) marks[number] = {...marks[number], ...fields};
  changes[card.key] = {title: card.section.querySelector("h3").textContent, marks};
  changes[card.key].lines = (editor.checks_wholes ? labelLines : correctionLines)(card, marksOf(card));
  if (!byNumber) delete changes[card.key];
  save();
}

const timesOf = mark => [mark.start, mark.end].map(time => time.toFixed(3)).join(",");

// All of a recording or nothing, since an event that is left out would count as absent.
function labelLines(card, marks) {
  if (marks.some(mark => mark.state === "open")) return null;
  const kept = marks.filter(mark => mark.state === "kept");
  const rows = kept.length ? kept : [{start: card.start, end: card.end, label: editor.normal}];
  const address = new URL(card.address, location.href), host = address.host && `//${address.host}`;
  const path = address.protocol === "file:" ? host + address.pathname.replace(/^\/(?=\w:)/, "") : `./${card.address}`;
  const file = `"${path.replace(/(%[\dA-F]{2})+/gi, decoded).replaceAll('"', '""')}"`;
  return Object.fromEntries(rows.map((mark, n) => [`${card.key}@${n}`, `${file},${card.cells},${timesOf(mark)},${editor.cells[mark.label]}`]));
}

function decoded(text) {
  try { return decodeURIComponent(text); } catch { return text; }  // a name that is not UTF-8
}

// A moved mark becomes normal where it was, and a new mark where it is.
function correctionLines(card, marks) {
  const lines = {};
  marks.forEach((mark, number) => {
    const before = card.marks[number], isInPlace = before && timesOf(before) === timesOf(mark);
    if (mark.state === "open") return;
    const label = mark.state === "kept" ? mark.label : editor.normal, left = isInPlace ? label : editor.normal;
    if (before && left !== before.own) {
      for (const [key, opening] of Object.entries(before.rows)) lines[key] = opening + editor.cells[left];
    }
    if (!isInPlace && label !== editor.normal) {
      lines[`${card.key}@${number}`] = `${card.cells},${timesOf(mark)},${editor.cells[editor.normal]},${editor.cells[label]}`;
    }
  });
  return lines;
}

function download() {
  const lines = Object.assign({}, editor.earlier, ...Object.values(changes).map(card => card.lines));
  // The byte order mark tells Excel that this is UTF-8.
  const text = `\ufeff${[editor.header, ...Object.values(lines)].join("\n")}\n`;
  const href = URL.createObjectURL(new Blob([text], {type: "text/csv"}));
  Object.assign(document.createElement("a"), {href, download: editor.file}).click();
}
