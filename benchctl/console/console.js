// One key works the bench, and a page that has lost the server says so.
(() => {
  const PEDAL_KEYS = ["Enter", " ", "PageDown"]; // what foot switches and clickers send
  const CLICKS = { ArrowLeft: -1, ArrowRight: 1, ArrowDown: -10, ArrowUp: 10 };
  const HOLD_MS = 1000;
  const SILENCE_MS = 3000;
  const find = (selector) => document.querySelector(selector);
  const isOffline = () => document.documentElement.inert || find(".is-offline");
  let byTab = false;
  let holding;

  // After a click the focus stays on, say, Retake. The pedal must not press that again.
  addEventListener("pointerdown", () => (byTab = false), true);

  function isPedal(event) {
    const typing = event.key === " " && event.target.value;
    const chosen = byTab && event.target.closest("a, button");
    return PEDAL_KEYS.includes(event.key) && !typing && !chosen;
  }

  const isOurs = (event) =>
    find(".prompt") && !find(".q-dialog") && !(event.ctrlKey || event.altKey || event.metaKey);

  addEventListener("keydown", (event) => {
    byTab ||= event.key === "Tab";
    if (!isOurs(event)) return;
    let key;
    if (isPedal(event)) {
      event.preventDefault();
      event.stopPropagation();
      key = find(".prompt .pedal");
      const yes = find(".prompt .yes");
      if (yes && !event.repeat) {
        clearTimeout(holding);
        holding = setTimeout(() => yes.isConnected && !isOffline() && yes.click(), HOLD_MS);
      }
    } else if (event.key in CLICKS && !event.target.value) {
      key = find(`.knob [data-clicks="${CLICKS[event.key] * (event.shiftKey ? 100 : 1)}"]`);
    } else {
      if (event.key.length === 1) find(".entry input")?.focus();
      key = find({ y: ".prompt .yes", n: ".prompt .no" }[event.key.toLowerCase()] ?? "none");
    }
    if (!key) return;
    event.preventDefault();
    if (!isOffline() && (!event.repeat || event.key in CLICKS)) key.click();
  }, true);

  addEventListener("keyup", (event) => {
    clearTimeout(holding);
    if (isOurs(event) && isPedal(event)) event.stopPropagation();
  }, true);
  addEventListener("blur", () => clearTimeout(holding));

  // What is typed and clicked before the socket opens could reach the server out of order.
  document.documentElement.inert = true;
  let beat;
  let heardAt = performance.now();
  setInterval(() => {
    const latest = find("[data-beat]")?.dataset.beat;
    if (latest !== beat) [beat, heardAt] = [latest, performance.now()];
    if (document.documentElement.inert && window.did_handshake) {
      document.documentElement.inert = false;
      find(".entry input")?.focus();
    }
    document.body?.classList.toggle("is-offline", performance.now() - heardAt > SILENCE_MS);
  }, 100);
})();
