// The colour of an island at a step.

const NO_VALUE = -1;
const OTHER_ORIGINS = "#d9d9d9";

/** From light at level 0 to dark at the top. An island without a value is white. */
function levelColour(data, level) {
  if (level === NO_VALUE) return WHITE;
  return data.ramp[Math.round((level / data.top) * (data.ramp.length - 1))];
}

function originColour(data, origin) {
  return data.origins.colours[origin % data.origins.colours.length];
}

/** The islands from which this one's members mainly descend, the largest share first. */
function mainOrigins(run, island, step) {
  return (run.ancestry ?? [])
    .map(({ origin, percent }) => [origin[island][step], percent[island][step]])
    .filter(([, percent]) => percent > 0);
}

/** The colour of the whole disc, and the colours and shares of the slices that lie on it. */
function islandColours(data, run, colouring, island, step) {
  if (colouring !== "ancestry") return [levelColour(data, run[colouring][island][step]), []];
  if (!run.ancestry) return [WHITE, []];
  const slices = mainOrigins(run, island, step).map(([origin, percent]) => {
    return [originColour(data, origin), percent / 100];
  });
  const isPlain = slices.length && (run.ancestry.length === 1 || slices[0][1] === 1);
  return isPlain ? [slices[0][0], []] : [OTHER_ORIGINS, slices];
}

/** The red, green and blue of a colour such as "#0072b2". */
function channels(colour) {
  return [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
}

/** Black or white, whichever is easier to read. */
function textColourOn(colour) {
  const [red, green, blue] = channels(colour);
  return 0.299 * red + 0.587 * green + 0.114 * blue > 140 ? "#000000" : WHITE;
}
