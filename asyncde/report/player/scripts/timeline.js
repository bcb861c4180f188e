// The timeline: a row for each island, filled by what it did in each step.

/** A picture with a column for each step. States that share a step lie on top of each other. */
function timelinePicture(data, run) {
  const islands = run.labels.length;
  const lines = islands > 64 ? 1 : 10; // Of pixels in a row. With one, the colours are mixed.
  const picture = document.createElement("canvas");
  Object.assign(picture, { width: data.steps, height: islands * lines });
  const pen = picture.getContext("2d");
  const image = pen.createImageData(picture.width, picture.height);
  const busy = channels(data.states.busy.colour);
  const states = Object.entries(run.states).map(([name, percent]) => {
    return { percent, colour: channels(data.states[name].colour) };
  });
  for (let line = 0; line < picture.height; line++) {
    const island = Math.floor(line / lines);
    const low = (100 * (lines - 1 - (line % lines))) / lines; // The percentages that it shows.
    const high = low + 100 / lines;
    for (let step = 1; step <= data.steps; step++) {
      const pixel = [...busy, 255];
      let below = 0;
      for (const { percent, colour } of states) {
        const above = below + percent[island][step];
        const weight = (clamp(above, low, high) - clamp(below, low, high)) / (high - low);
        for (let k = 0; k < 3; k++) pixel[k] += weight * (colour[k] - busy[k]);
        below = above;
      }
      image.data.set(pixel, 4 * (line * data.steps + step - 1));
    }
  }
  pen.putImageData(image, 0, 0);
  return picture;
}

function drawTimeline(canvas, data, run, picture, selected) {
  const chart = new Chart(canvas, data, MARGINS.bottom);
  const { pen, left, top, width, height } = chart;
  const islands = run.labels.length;
  const row = height / islands;
  pen.imageSmoothingQuality = "high";
  pen.drawImage(picture, left, top, width, height);
  pen.fillStyle = WHITE;
  for (let island = 1; island < islands && row >= 4; island++) {
    pen.fillRect(left, top + island * row - 0.5, width, 1);
  }
  const every = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((count) => count * row >= 15);
  for (let island = 0; island < islands; island += every) {
    chart.labelRow(island, top + (island + 0.5) * row);
  }
  if (selected !== null) {
    stroke(pen, INK, 1, () => pen.rect(left, top + selected * row, width, row));
  }
  chart.title("island");
  chart.timeAxis(data.time, run.clock);
}
