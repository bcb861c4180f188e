// The state of a run and of one island, in words.

function timeText(data, time) {
  const decimals = Math.max(0, Math.ceil(-Math.log10(data.time.step)));
  return `${(time * data.time.step).toFixed(decimals)} ${data.time.unit}`;
}

/** Such as "60% busy, 40% waiting for a message": how these islands spent the step. */
function statesText(data, run, islands, step) {
  const shares = Object.entries(run.states).map(([state, percent]) => {
    const total = islands.reduce((sum, island) => sum + percent[island][step], 0);
    return [state, Math.round(total / islands.length)];
  });
  const busy = shares.reduce((rest, [, share]) => rest - share, 100);
  return [["busy", busy], ...shares]
    .filter(([, share]) => share > 0)
    .map(([state, share]) => `${share}% ${data.states[state].label}`)
    .join(", ");
}

function runText(data, run, step) {
  const best = `Best ${data.quantity}: ${run.bestNames[step] ?? `no ${run.sought} yet`}`;
  if (step >= run.end) return `${best}\nThe run ended at ${timeText(data, run.end)}.`;
  return `${best}\nIslands: ${statesText(data, run, [...run.labels.keys()], step)}`;
}

function ancestryText(run, island, step) {
  if (!run.ancestry) return "this run did not record ancestry";
  const parts = mainOrigins(run, island, step).slice(0, 3);
  return parts.map(([origin, percent]) => `${percent}% from island ${origin}`).join(", ");
}

function islandText(data, run, colouring, island, step) {
  if (island === null) return "Point at an island to read its values.";
  const label = run.labels[island];
  const name = `Island ${island}` + (label === String(island) ? "" : ` (${label})`);
  if (colouring === "ancestry") return `${name}: ${ancestryText(run, island, step)}.`;
  const values = Object.entries({ error: data.quantity, diversity: "diversity" }).map(
    ([scale, quantity]) => {
      const level = run[scale][island][step];
      if (level === NO_VALUE) return `no ${scale === "error" ? run.sought : quantity} yet`;
      return `${quantity} ≈ ${data.scales[scale].names[level]}`;
    },
  );
  return `${name}: ${values.join(", ")}; ${statesText(data, run, [island], step)}.`;
}
