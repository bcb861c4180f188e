// What the buttons, the pointer and the keys do. `draw` shows the outcome.

const LONG_STEP = 20;

function connectControls(player, playback, draw) {
  const part = (name) => player.querySelector(`.${name}`);
  part("play").addEventListener("click", () => playback.toggle());
  part("slider").addEventListener("input", ({ target }) => playback.seek(target.valueAsNumber));
  part("speed").addEventListener("change", ({ target }) => (playback.speed = +target.value));
  part("colouring").addEventListener("change", draw);
}

/** The keys act while the focus is in the player. A menu keeps its own keys. */
function connectKeys(player, playback) {
  const menu = player.querySelector(".colouring");
  function nextColouring() {
    menu.selectedIndex = (menu.selectedIndex + 1) % menu.length;
    menu.dispatchEvent(new Event("change"));
  }
  player.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
    const stride = event.shiftKey ? LONG_STEP : 1;
    const action = {
      " ": event.target.matches("button") ? null : () => playback.toggle(), // A button clicks.
      arrowleft: () => playback.seek(playback.time - stride),
      arrowright: () => playback.seek(playback.time + stride),
      home: () => playback.seek(0),
      end: () => playback.seek(playback.steps),
      c: nextColouring,
    }[event.key.toLowerCase()];
    if (!action) return;
    event.preventDefault();
    action();
  });
}

/** Pressing or dragging on a chart moves the time there. */
function connectCharts(view, playback, slider) {
  const charts = view.part("charts");
  function follow(event) {
    const { left, width } = view.part("plot").getBoundingClientRect();
    playback.seek(Math.round((playback.steps * (event.clientX - left)) / width));
  }
  charts.addEventListener("pointerdown", (event) => {
    charts.setPointerCapture(event.pointerId);
    follow(event);
  });
  charts.addEventListener("pointermove", (event) => {
    if (charts.hasPointerCapture(event.pointerId)) follow(event);
  });
  charts.addEventListener("click", () => slider.focus({ preventScroll: true }));
}

/** `select` gets the island that the user points at or steps to, or null. */
function connectMap(view, select) {
  const map = view.part("map");
  for (const type of ["pointerdown", "pointermove"]) {
    map.addEventListener(type, (event) => select(view.map.islandAt(event.offsetX, event.offsetY)));
  }
  map.addEventListener("keydown", (event) => {
    const count = view.run.labels.length;
    const island = {
      ArrowDown: ((view.selected ?? -1) + 1) % count,
      ArrowUp: ((view.selected ?? 0) + count - 1) % count,
      Escape: null,
    }[event.key];
    if (island === undefined) return;
    event.preventDefault();
    select(island);
  });
}
