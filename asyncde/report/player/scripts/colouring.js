// The colour of an island at a step.

const NO_VALUE = -1;

/** From light at level 0 to dark at the top. An island without a value is white. */
function levelColour(data, level) {
  if (level === NO_VALUE) return "#ffffff";
  return data.ramp[Math.round((level / data.top) * (data.ramp.length - 1))];
}

function islandColour(data, run, colouring, island, step) {
  return levelColour(data, run[colouring][island][step]);
}

/** The red, green and blue of a colour such as "#0072b2". */
function channels(colour) {
  return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
}

/** Black or white, whichever is easier to read. */
function textColourOn(colour) {
  const [red, green, blue] = channels(colour);
  return 0.299 * red + 0.587 * green + 0.114 * blue > 140 ? "#000000" : "#ffffff";
}
