// What the islands' colours and the marks mean.

const MEANINGS = {
  error: "Lighter is better.",
  diversity: "On a lighter island, the members lie closer together.",
  ancestry: "These islands have the most descendants at the end.",
};

function drawColourKey(player, data, colouring) {
  setText(player.querySelector(".meaning"), MEANINGS[colouring]);
  const canvas = player.querySelector(".ramp");
  const pen = freshContext(canvas);
  if (colouring === "ancestry") drawOrigins(pen, data);
  else drawRamp(pen, data, data.scales[colouring], canvas.clientWidth);
}

function drawOrigins(pen, data) {
  data.origins.leading.forEach((origin, place) => {
    const colour = originColour(data, origin);
    pen.fillStyle = colour;
    pen.fillRect(32 * place, 6, 30, 20);
    write(pen, origin, 32 * place + 15, 16.5, "center", textColourOn(colour));
  });
}

function drawRamp(pen, data, scale, width) {
  for (let x = 0; x < width; x++) {
    pen.fillStyle = levelColour(data, (data.top * x) / width);
    pen.fillRect(x, 3, 2, 11);
  }
  let free = 0; // Where the last label ended.
  for (const [level, label] of scale.ticks) {
    const x = clamp((width * level) / data.top, 0.5, width - 0.5);
    const length = pen.measureText(label).width;
    const start = clamp(x - length / 2, 0, width - length);
    if (start < free) continue;
    stroke(pen, GREY, 1, () => traceLine(pen, x, 14, x, 18));
    write(pen, label, start, 25, "left");
    free = start + length + 4;
  }
}

/** Explain the rarer marks only if they occur. */
function revealMarks(player, data) {
  const occurs = {
    lost: (run) => run.messages.some(([, , , arrived]) => arrived === null),
    empty: (run) => run.error.some((levels) => levels.includes(NO_VALUE, 1)),
  };
  for (const entry of player.querySelectorAll("[data-mark]")) {
    entry.hidden = !data.runs.some(occurs[entry.dataset.mark]);
  }
}
