// What stands above the cards: tables that sort, filters, and links that remember where one left.
const byId = id => document.getElementById(id);
const sections = [...document.querySelectorAll("main section")];

// A column of numbers sorts by its cells' data-value, the highest first. Blanks stay last.
for (const table of document.querySelectorAll("table.sortable")) {
  const headings = [...table.tHead.rows[0].cells], body = table.tBodies[0];
  const byText = new Intl.Collator(undefined, {numeric: true}).compare;
  headings.forEach((heading, column) => heading.onclick = () => {
    const isNumber = heading.classList.contains("number");
    const rises = heading.ariaSort ? heading.ariaSort === "descending" : !isNumber;
    for (const other of headings) other.ariaSort = null;
    heading.ariaSort = rises ? "ascending" : "descending";
    const key = row => row.cells[column].dataset.value ?? row.cells[column].textContent;
    const order = (a, b) => (a === "") - (b === "") || (rises ? 1 : -1) * (isNumber ? a - b : byText(a, b));
    body.append(...[...body.rows].sort((a, b) => order(key(a), key(b))));
    table.parentElement.scrollTop = 0;
  });
}

let origin = null;
function goBack() {
  audio.pause();
  origin?.focus({preventScroll: true});
  (origin ?? byId("top")).scrollIntoView({block: "center"});
}
document.addEventListener("click", event => {
  if (event.target.closest(".back")) {
    event.preventDefault();
    goBack();
  } else origin = event.target.closest("a[href^='#n']") ?? origin;
});
window.addEventListener("hashchange", () => location.hash ? audio.pause() : goBack());

const filters = [...document.querySelectorAll("td button")];
let filter = {};
function showSections() {
  const wanted = Object.entries({...filter, device: byId("device").value}).filter(([, value]) => value);
  const rank = section => Number(section.dataset.suspect) || Number.MAX_SAFE_INTEGER;
  const ordered = byId("order").value ? [...sections].sort((a, b) => rank(a) - rank(b)) : sections;
  for (const section of sections) section.hidden = wanted.some(([key, value]) => section.dataset[key] !== value);
  const main = document.querySelector("main");
  if (ordered.some((section, place) => main.children[place] !== section)) main.append(...ordered);
  if (scrollY > main.offsetTop) main.scrollIntoView();
  audio.pause();
  for (const button of filters) {
    button.ariaPressed = Object.entries(button.dataset).every(([key, value]) => filter[key] === value);
  }
  const named = [filter.label && `${filter.label} as ${filter.predicted}`, filter.patient && `patient ${filter.patient}`];
  const shown = `${sections.filter(section => !section.hidden).length} of ${sections.length} shown`;
  byId("count").textContent = [shown, ...named.filter(Boolean)].join(" · ");
  byId("clear").hidden = !wanted.length;
}
for (const button of filters) {
  button.onclick = () => {
    const isOn = button.ariaPressed === "true";
    for (const [key, value] of Object.entries(button.dataset)) filter[key] = isOn ? "" : value;
    showSections();
  };
}
if (byId("order")) {
  byId("order").onchange = byId("device").onchange = showSections;
  byId("clear").onclick = () => { filter = {}; byId("device").value = ""; showSections(); };
  window.addEventListener("pageshow", showSections);
}
