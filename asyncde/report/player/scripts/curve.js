// The convergence curve: the best of all islands, under a band that reaches to the worst island.

const BAND = "#dbe5ee";
const OTHER_RUN = "#009e73";
const SELECTED = "#0072b2";

function drawCurve(canvas, data, run, selected) {
  const chart = new Chart(canvas, data, 8);
  const { pen, left, width } = chart;
  const y = (level) => chart.top + chart.height * (1 - level / data.top);

  /** The steps of a run at which `levels` has a value. */
  function stepsWithValue(levels, { end }) {
    return [...levels.keys()].filter((step) => levels[step] !== NO_VALUE && step < end + 1);
  }

  function drawLine(levels, whose, colour, dashes = []) {
    const steps = stepsWithValue(levels, whose);
    pen.setLineDash(dashes);
    stroke(pen, colour, 1.6, () => {
      for (const step of steps) pen.lineTo(chart.x(step), y(levels[step]));
    });
    pen.setLineDash([]);
    if (steps.length) fillDisc(pen, colour, chart.x(steps.at(-1)), y(levels[steps.at(-1)]), 2.5);
  }

  const steps = stepsWithValue(run.best, run);
  const worst = (step) => Math.max(run.best[step], ...run.error.map((levels) => levels[step]));
  pen.beginPath();
  for (const step of steps) pen.lineTo(chart.x(step), y(worst(step)));
  for (const step of [...steps].reverse()) pen.lineTo(chart.x(step), y(run.best[step]));
  pen.fillStyle = BAND;
  pen.fill();

  for (const [level, label] of data.scales.error.ticks) {
    stroke(pen, "#00000014", 1, () => traceLine(pen, left, y(level), left + width, y(level)));
    chart.labelRow(label, y(level));
  }
  chart.title(data.quantity);
  if (!steps.length) write(pen, `No ${run.sought} was found.`, left + width / 2, y(data.top / 2));
  for (const other of data.runs.filter((each) => each !== run)) {
    drawLine(other.best, other, OTHER_RUN, [4, 3]);
  }
  if (selected !== null) drawLine(run.error[selected], run, SELECTED);
  drawLine(run.best, run, INK);
}
