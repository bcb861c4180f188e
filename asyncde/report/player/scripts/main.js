// Unpack the data, which data.py describes, and put the player together.

async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(text).json();
}

function start(player, data) {
  const part = (name) => player.querySelector(`.${name}`);
  const elements = player.querySelectorAll(".run");
  const views = data.runs.map((run, k) => new RunView(elements[k], data, run));
  const playback = new Playback(data.steps, draw);

  function draw() {
    const clock = timeText(data, Math.floor(playback.time));
    setText(part("play"), playback.isPlaying ? "Pause" : "Play");
    setText(part("clock"), clock);
    part("slider").value = Math.floor(playback.time);
    part("slider").setAttribute("aria-valuetext", clock);
    for (const view of views) {
      // A screen reader should not read out every step of a playing run.
      view.part("selected").setAttribute("aria-live", playback.isPlaying ? "off" : "polite");
      view.draw(playback.time, part("colouring").value);
    }
  }

  function drawColours() {
    drawColourKey(player, data, part("colouring").value);
    draw();
  }

  function resize() {
    for (const view of views) view.resize();
    drawColours();
  }

  /** In both runs, so that one island can be compared with itself. */
  function select(island) {
    for (const view of views) view.select(island < view.run.labels.length ? island : null);
    draw();
  }

  revealMarks(player, data);
  resize();
  new ResizeObserver(resize).observe(part("runs"));
  connectControls(player, playback, drawColours);
  connectKeys(player, playback);
  for (const view of views) {
    connectCharts(view, playback, part("slider"));
    connectMap(view, select);
  }
  player.classList.add("ready");
}

const player = document.querySelector(".player");
start(player, await unpack(player.dataset.packed));
