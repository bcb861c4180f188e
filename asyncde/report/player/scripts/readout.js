// The state of a run and of one island, in words.

function timeText(data, time) {
  const decimals = Math.max(0, Math.ceil(-Math.log10(data.time.step)));
  return `${(time * data.time.step).toFixed(decimals)} ${data.time.unit}`;
}

/** Such as "60% busy, 40% waiting for a message": how these islands spent the step. */
function statesText(data, run, islands, step) {
  const shares = Object.entries(run.states).map(([state, percent]) => {
    const total = islands.reduce((sum, island) => sum + percent[island][step], 0);
    return [state, total / islands.length];
  });
  const busy = shares.reduce((rest, [, share]) => rest - share, 100);
  return [["busy", busy], ...shares]
    .filter(([, share]) => share >= 0.5)
    .map(([state, share]) => `${Math.round(share)}% ${data.states[state].label}`)
    .join(", ");
}

function runText(data, run, step) {
  const best = `Best ${data.quantity}: ${run.bestNames[step] ?? "no finite value yet"}`;
  if (step >= run.end) return `${best}\nThe run ended at ${timeText(data, run.end)}.`;
  return `${best}\nIslands: ${statesText(data, run, [...run.labels.keys()], step)}`;
}

function islandText(data, run, island, step) {
  if (island === null) return "Point at an island to see its values.";
  const label = run.labels[island];
  const name = `Island ${island}` + (label === String(island) ? "" : ` (${label})`);
  const values = Object.entries({ error: data.quantity, diversity: "diversity" }).map(
    ([scale, quantity]) => {
      const level = run[scale][island][step];
      if (level === NO_VALUE) return `no finite ${quantity} yet`;
      return `${quantity} ≈ ${data.scales[scale].names[level]}`;
    },
  );
  return `${name}: ${values.join(", ")}; ${statesText(data, run, [island], step)}.`;
}
