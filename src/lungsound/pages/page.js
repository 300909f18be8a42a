// A section's plot shows the times from data-start to data-end, which are also those of its sound.
function addPlayer(section) {
  const [audio, plot, cursor] = ["audio", ".plot", ".cursor"].map(name => section.querySelector(name));
  const buttons = [...section.querySelectorAll("button[data-start]")];
  const origin = Number(plot.dataset.start), seconds = plot.dataset.end - origin;
  let stopAt = Infinity;
  const follow = () => {
    const now = audio.currentTime;
    cursor.hidden = false;
    cursor.style.left = `${100 * Math.min(now / seconds, 1)}%`;
    if (now >= stopAt) audio.pause();
    if (!audio.paused) requestAnimationFrame(follow);
  };
  const play = (start, end) => {
    audio.currentTime = start;
    stopAt = end;
    audio.play().catch(() => {});  // another player may take over before this one has begun
  };
  audio.onplay = () => {
    for (const other of document.querySelectorAll("audio")) if (other !== audio) other.pause();
    follow();
  };
  audio.onpause = () => { stopAt = Infinity; };
  audio.onseeked = () => { if (audio.paused) follow(); };
  audio.ontimeupdate = () => {
    const now = origin + audio.currentTime;
    for (const button of buttons) {
      button.closest("tr")?.classList.toggle("playing", button.dataset.start <= now && now < button.dataset.end);
    }
  };
  plot.onclick = event => {
    const box = plot.getBoundingClientRect();
    play((event.clientX - box.left) / box.width * seconds, Infinity);
  };
  for (const button of buttons) button.onclick = () => play(button.dataset.start - origin, button.dataset.end - origin);
}

// A column of numbers sorts by its cells' data-value, the highest first. Blanks stay last.
function addSorting(table) {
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
  });
}

document.querySelectorAll("section:has(audio)").forEach(addPlayer);
document.querySelectorAll("table.sortable").forEach(addSorting);
