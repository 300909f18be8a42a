const byId = id => document.getElementById(id);
const facts = JSON.parse(byId("facts").textContent);
const cards = [...document.querySelectorAll("main section")];
const filters = [...document.querySelectorAll("td button")];
let filter = {}, choices = {};  // a group's choice has its rows, since another page may lack the group

function withStorage(action) {
  try { action(); } catch { byId("unsaved").hidden = false; }
}

function load() {
  withStorage(() => { choices = JSON.parse(localStorage.getItem(facts.store)) ?? {}; });
}

function save() {
  withStorage(() => localStorage.setItem(facts.store, JSON.stringify(choices)));
  showChoices();
}

function choose(group, value) {
  if (byId("unsaved").hidden) load();  // another tab may have chosen meanwhile
  if (value === "") delete choices[group];
  else choices[group] = {value, rows: facts.groups[group]};
  save();
}

function choiceLine([group, {value, rows}]) {
  const line = document.createElement("li"), more = Object.keys(rows).length - 1;
  const undo = Object.assign(document.createElement("button"), {textContent: "Remove"});
  undo.onclick = () => choose(group, "");
  const place = group.replace(/@([\d.]+)-([\d.]+)$/, ", $1 to $2 s");
  line.append(`${place}${more ? ` and ${more} more` : ""}: ${facts.names[value]} `, undo);
  return line;
}

function showChoices() {
  for (const card of cards) {
    const value = choices[card.dataset.group]?.value ?? "";
    for (const input of card.querySelectorAll("input")) input.checked = input.value === value;
  }
  const count = Object.keys(choices).length;
  byId("download").textContent = `Download ${count} correction${count === 1 ? "" : "s"}`;
  byId("download").disabled = byId("chosen").hidden = !count;
  byId("lines").replaceChildren(...Object.entries(choices).map(choiceLine));
}

function download() {
  const lines = {...facts.earlier};
  for (const {value, rows} of Object.values(choices)) {
    for (const [key, opening] of Object.entries(rows)) lines[key] = opening + facts.labels[value];
  }
  // The byte order mark tells Excel that this is UTF-8.
  const text = `\ufeff${[facts.header, ...Object.values(lines)].join("\n")}\n`;
  const href = URL.createObjectURL(new Blob([text], {type: "text/csv"}));
  Object.assign(document.createElement("a"), {href, download: "corrections.csv"}).click();
}

function showCards() {
  const wanted = Object.entries({...filter, device: byId("device").value}).filter(([, value]) => value);
  const rank = card => Number(card.dataset.suspect) || Number.MAX_SAFE_INTEGER;
  const ordered = byId("order").value ? [...cards].sort((a, b) => rank(a) - rank(b)) : cards;
  for (const card of cards) card.hidden = wanted.some(([key, value]) => card.dataset[key] !== value);
  const main = document.querySelector("main");
  if (ordered.some((card, place) => main.children[place] !== card)) main.append(...ordered);
  for (const audio of document.querySelectorAll("section[hidden] audio")) audio.pause();
  for (const button of filters) {
    button.ariaPressed = Object.entries(button.dataset).every(([key, value]) => filter[key] === value);
  }
  const named = [filter.label && `${filter.label} as ${filter.predicted}`, filter.patient && `patient ${filter.patient}`];
  const shown = `${cards.filter(card => !card.hidden).length} of ${cards.length} shown`;
  byId("count").textContent = [shown, ...named.filter(Boolean)].join(" · ");
  byId("clear").hidden = !wanted.length;
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const shown = [...document.querySelectorAll("main section:not([hidden])")];
  const card = document.activeElement.closest("main section"), step = {j: 1, k: -1}[event.key];
  if (step) {
    const next = card ? shown[shown.indexOf(card) + step] : shown[0];
    next?.focus({preventScroll: true});
    next?.scrollIntoView();
  } else if (card && event.key === "p") {
    const audio = card.querySelector("audio");
    if (audio.paused) card.querySelector("button").click();
    else audio.pause();
  } else if (card && /^\d$/.test(event.key)) {
    // The item's own label has no button, and choosing it is no change.
    const value = event.key === "0" ? "" : String(event.key - 1);
    if (value < facts.labels.length) choose(card.dataset.group, card.querySelector(`input[value="${value}"]`) ? value : "");
  } else return;
  event.preventDefault();
}

for (const button of filters) {
  button.onclick = () => {
    const isOn = button.ariaPressed === "true";
    for (const [key, value] of Object.entries(button.dataset)) filter[key] = isOn ? "" : value;
    showCards();
  };
}
for (const card of cards) card.onchange = event => choose(card.dataset.group, event.target.value);
byId("order").onchange = byId("device").onchange = showCards;
byId("clear").onclick = () => { filter = {}; byId("device").value = ""; showCards(); };
byId("download").onclick = download;
byId("forget").onclick = () => { if (confirm("Remove all your choices for this study?")) { choices = {}; save(); } };
document.addEventListener("keydown", onKey);
window.addEventListener("storage", () => { load(); showChoices(); });
window.addEventListener("pageshow", () => { load(); showChoices(); showCards(); });
