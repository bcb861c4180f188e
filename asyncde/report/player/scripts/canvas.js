// Drawing on a canvas in CSS pixels, sharply on any screen.

const INK = "#14304f";
const FAINT = "#8fa8bf";
const GREY = "#55626f";
const WHITE = "#ffffff";
const TURN = 2 * Math.PI;

/** Clear the canvas, give it as many pixels as it has on the screen, and return its context. */
function freshContext(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const ratio = window.devicePixelRatio;
  canvas.width = Math.max(1, Math.round(width * ratio));
  canvas.height = Math.max(1, Math.round(height * ratio));
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return pen;
}

function write(pen, text, x, y, align = "center", colour = GREY) {
  pen.textAlign = align;
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** Stroke the path that `trace` makes. */
function stroke(pen, colour, width, trace) {
  pen.beginPath();
  trace();
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.stroke();
}

function traceLine(pen, x0, y0, x1, y1) {
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
}

function traceCross(pen, x, y, arm) {
  traceLine(pen, x - arm, y - arm, x + arm, y + arm);
  traceLine(pen, x - arm, y + arm, x + arm, y - arm);
}

function fillDisc(pen, colour, x, y, radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
  pen.fillStyle = colour;
  pen.fill();
}

/** Slices of a disc, clockwise from the top. Each is a colour and a share of the whole. */
function fillSlices(pen, slices, x, y, radius) {
  let from = -TURN / 4;
  for (const [colour, share] of slices) {
    pen.beginPath();
    pen.moveTo(x, y);
    pen.arc(x, y, radius, from, (from += TURN * share));
    pen.fillStyle = colour;
    pen.fill();
  }
}

function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
