// The boxes on each card's spectrogram, and the buttons, keys and drags that change them.
const LEAST = 0.05, NEW_SECONDS = 0.5, EDGE_PIXELS = 6, DRAG_PIXELS = 4;
const cards = sections.filter(section => section.querySelector(".plot")).map(section => {
  return {...JSON.parse(section.querySelector("script").textContent), section, chosen: 0};
});
const element = (kind, fields) => Object.assign(document.createElement(kind), fields);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function inWords(mark) {
  const state = {open: "not checked", kept: "checked", deleted: "deleted"}[mark.state];
  return [`${mark.label}, ${mark.start.toFixed(2)} to ${mark.end.toFixed(2)} s`, mark.note, state].filter(Boolean).join(" · ");
}

function show(card, marks = marksOf(card)) {
  const percent = seconds => `${100 * seconds / (card.end - card.start)}%`, {section} = card;
  const picture = section.querySelector(".picture"), lines = changes[card.key]?.lines;
  picture.replaceChildren(picture.firstChild, ...marks.map((mark, number) => {
    const box = element("div", {className: `mark ${mark.state} lane${editor.lanes.indexOf(mark.label)}`, title: inWords(mark)});
    box.classList.toggle("chosen", number === card.chosen);
    box.dataset.number = number;
    box.style.cssText = `left: ${percent(mark.start - card.start)}; width: ${percent(Math.min(mark.end, card.end) - mark.start)}`;
    box.style.color = editor.colours[mark.label] ?? "";
    box.append(element("span", {textContent: mark.label}));
    return box;
  }));
  const open = marks.filter(mark => mark.state === "open").length, mark = marks[card.chosen];
  const whole = lines ? "This recording is checked." : card.key in changes ? `Boxes left to check: ${open}.` : "";
  section.querySelector(".told").textContent = [mark && `${inWords(mark)}.`, editor.checks_wholes && whole].filter(Boolean).join(" ");
  section.classList.toggle("changed", Boolean(lines));
  section.querySelectorAll("[data-action=label]").forEach((button, n) => button.ariaPressed = mark?.label === editor.labels[n]);
}

function showTotals() {
  const all = Object.entries(changes), done = all.filter(([, card]) => Object.keys(card.lines ?? {}).length);
  const unfinished = all.filter(([, card]) => !card.lines).length;
  byId("download").textContent = `Download ${counted(done.length, editor.checks_wholes ? "checked recording" : "correction")}`;
  byId("download").disabled = !done.length;
  byId("status").textContent = unfinished ? `It leaves out ${unfinished} with unchecked boxes.` : "";
  byId("chosen").hidden = !all.length;
  byId("lines").replaceChildren(...all.map(([key, card]) => {
    const line = element("li", {textContent: `${card.title}${card.lines ? "" : " (unfinished)"} `});
    line.append(element("button", {textContent: "Remove", onclick: () => { delete changes[key]; save(); showAll(); }}));
    return line;
  }));
}

function showAll() {
  for (const card of cards) show(card);
  showTotals();
}

function apply(card, byNumber) {
  change(card, byNumber);
  card.chosen = Math.min(card.chosen, Math.max(marksOf(card).length - 1, 0));
  for (const other of cards) if (other.key === card.key) show(other);
  showTotals();
}

function choose(card, number) {
  const mark = marksOf(card)[number];
  if (!mark) return;
  card.chosen = number;
  show(card);
  play(card, mark.start, mark.end);
}

function act(card, action, label) {
  const marks = marksOf(card), mark = marks[card.chosen];
  const each = stateOf => Object.fromEntries(marks.map((mark, number) => [number, {state: stateOf(mark)}]));
  const settle = fields => {
    if (!mark) return;
    const number = card.chosen, next = marks.findIndex((other, n) => n > number && other.state === "open");
    if (next > 0) card.chosen = next;
    apply(card, {[number]: fields});
  };
  if (action === "play") {
    if (playing === card && !audio.paused) audio.pause();
    else if (editor.checks_wholes) play(card, card.now < card.end - LEAST ? card.now : card.start);
    else choose(card, card.chosen);
  } else if (action === "previous" || action === "next") choose(card, card.chosen + (action === "next" ? 1 : -1));
  else if (action === "label" && mark) apply(card, {[card.chosen]: {label, state: "kept"}});
  else if (action === "confirm") settle({state: "kept"});
  else if (action === "delete") settle({state: "deleted"});
  else if (action === "undo") apply(card, null);
  else if (action === "all") apply(card, each(mark => mark.state === "deleted" ? "deleted" : "kept"));
  else if (action === "normal") apply(card, each(() => "deleted"));
  else if (action === "draw") {
    const start = clamp(card.now ?? card.start, card.start, Math.max(card.end - NEW_SECONDS, card.start));
    apply(card, {[card.chosen = marks.length]: newMark(card, start, Math.min(start + NEW_SECONDS, card.end))});
  }
}

function newMark(card, start, end) {
  const label = marksOf(card).findLast(mark => mark.label !== editor.normal)?.label ?? editor.labels.find(name => name !== editor.normal);
  return {start, end, label, state: "kept"};
}

// `edge` is "start", "end", or nothing for both.
function moved(card, mark, seconds, edge) {
  const low = edge === "end" ? mark.start + LEAST - mark.end : card.start - mark.start;
  const shift = clamp(seconds, low, edge === "start" ? mark.end - LEAST - mark.start : card.end - mark.end);
  return {start: mark.start + (edge === "end" ? 0 : shift), end: mark.end + (edge === "start" ? 0 : shift), state: "kept"};
}

function onPress(card, down) {
  const plot = down.currentTarget, area = plot.getBoundingClientRect(), marks = marksOf(card);
  const timeAt = event => card.start + clamp((event.clientX - area.left) / area.width, 0, 1) * (card.end - card.start);
  const box = down.target.closest(".mark"), number = box ? Number(box.dataset.number) : marks.length;
  const {left, right} = box?.getBoundingClientRect() ?? {}, reach = Math.min(EDGE_PIXELS, (right - left) / 3);
  const edge = down.clientX < left + reach ? "start" : down.clientX > right - reach ? "end" : "";
  let fields = null;
  plot.setPointerCapture(down.pointerId);
  plot.onpointermove = event => {
    if (!editor.draws || (!fields && Math.abs(event.clientX - down.clientX) < DRAG_PIXELS)) return;
    const [a, b] = [timeAt(down), timeAt(event)], start = Math.min(a, b, card.end - LEAST);
    fields = box ? moved(card, marks[number], b - a, edge) : newMark(card, start, Math.max(a, b, start + LEAST));
    card.chosen = number;
    show(card, Object.assign([...marks], {[number]: {...marks[number], ...fields}}));
  };
  plot.onpointerup = plot.onpointercancel = event => {
    plot.onpointermove = plot.onpointerup = plot.onpointercancel = null;
    card.section.focus({preventScroll: true});
    if (event.type === "pointercancel") show(card);
    else if (fields) apply(card, {[number]: fields});
    else if (box) choose(card, number);
    else play(card, timeAt(down));
  };
}

function isInSight(section) {
  const {top, bottom} = section.querySelector(".plot")?.getBoundingClientRect() ?? section.getBoundingClientRect();
  return bottom > byId("bar").offsetHeight && top < innerHeight;
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
  const shown = [...document.querySelectorAll("main section:not([hidden])")];
  const section = shown.find(own => own.contains(document.activeElement) && isInSight(own));
  const card = cards.find(own => own.section === section), step = {j: 1, k: -1}[event.key];
  const button = [...section?.querySelectorAll("[data-key]") ?? []].find(own => own.dataset.key === event.key);
  const shift = {ArrowLeft: -LEAST, ArrowRight: LEAST}[event.key], mark = card && marksOf(card)[card.chosen];
  if (step) {
    const next = section ? shown[shown.indexOf(section) + step] : shown.find(isInSight) ?? shown[0];
    next?.focus({preventScroll: true});
    next?.scrollIntoView();
  } else if (button) button.click();
  else if (shift && mark && editor.draws) apply(card, {[card.chosen]: moved(card, mark, shift, event.shiftKey && "end")});
  else return;
  event.preventDefault();
}

for (const card of cards) {
  card.section.querySelector(".plot").onpointerdown = event => event.button || onPress(card, event);
  const labels = [...card.section.querySelectorAll("[data-action=label]")];
  for (const button of card.section.querySelectorAll("[data-action]")) {
    button.onclick = () => {
      if (!card.section.contains(document.activeElement)) card.section.focus({preventScroll: true});
      act(card, button.dataset.action, editor.labels[labels.indexOf(button)]);
    };
  }
}
byId("download").onclick = download;
byId("forget").onclick = () => { if (confirm("Remove all your changes for this study?")) { changes = {}; save(); showAll(); } };
document.addEventListener("keydown", onKey);
for (const kind of ["storage", "pageshow"]) window.addEventListener(kind, () => { load(); showAll(); });
