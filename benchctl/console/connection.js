// A page that has lost the server says so.
(() => {
  const SILENCE_MS = 3000;
  // What is typed and clicked before the socket opens could reach the server out of order.
  document.documentElement.inert = true;
  let beat;
  let heardAt = performance.now();
  setInterval(() => {
    const latest = document.querySelector("[data-beat]")?.dataset.beat;
    if (latest !== beat) [beat, heardAt] = [latest, performance.now()];
    if (document.documentElement.inert && window.did_handshake) {
      document.documentElement.inert = false;
      document.querySelector(".entry input")?.focus();
    }
    document.body?.classList.toggle("is-offline", performance.now() - heardAt > SILENCE_MS);
  }, 100);
})();
