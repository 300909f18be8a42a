// One player for all cards. Times are those of the recording, of which a card may hold a part.
const audio = document.querySelector("audio");
let playing = null, stopAt = Infinity;

function follow() {
  const now = playing.start + audio.currentTime, cursor = playing.section.querySelector(".cursor");
  playing.now = now;
  cursor.hidden = false;
  cursor.style.left = `${100 * Math.min((now - playing.start) / (playing.end - playing.start), 1)}%`;
  if (now >= stopAt) audio.pause();
  if (!audio.paused) requestAnimationFrame(follow);
}

function play(card, start, end = Infinity) {
  if (playing !== card) audio.src = card.section.querySelector("[data-sound]").dataset.sound;
  playing = card;
  stopAt = end;
  // Safari ignores a seek that comes before the metadata, and a play that comes after the click.
  const seek = () => { audio.currentTime = start - card.start; };
  audio.onloadedmetadata = seek;
  if (audio.readyState) seek();
  audio.play().catch(() => {});  // another card may take over before this one has begun
}

audio.onplaying = follow;
