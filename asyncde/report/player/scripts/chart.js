// What the curve and the timeline share: time runs across both, between the same margins.

const MARGINS = { top: 6, right: 12, bottom: 34 };

/** Room for the title of the vertical axis, and for its longest label. */
function leftMargin(data) {
  return 24 + 7 * Math.max(4, ...data.scales.error.ticks.map(([, label]) => label.length));
}

class Chart {
  /** It clears the canvas, and leaves `bottom` pixels free below the plot. */
  constructor(canvas, data, bottom) {
    this.pen = freshContext(canvas);
    this.steps = data.steps;
    this.left = leftMargin(data);
    this.top = MARGINS.top;
    this.width = canvas.clientWidth - MARGINS.right - this.left;
    this.height = canvas.clientHeight - bottom - this.top;
  }

  x(time) {
    return this.left + (this.width * time) / this.steps;
  }

  labelRow(text, y) {
    write(this.pen, text, this.left - 5, y, "right");
  }

  title(text) {
    this.pen.save();
    this.pen.translate(7, this.top + this.height / 2);
    this.pen.rotate(-TURN / 4);
    write(this.pen, text, 0, 0);
    this.pen.restore();
  }

  timeAxis({ ticks, unit }, clock) {
    const { pen } = this;
    const y = this.top + this.height;
    stroke(pen, FAINT, 1, () => {
      traceLine(pen, this.left, y, this.left + this.width, y);
      for (const [time] of ticks) traceLine(pen, this.x(time), y, this.x(time), y + 4);
    });
    for (const [time, label] of ticks) write(pen, label, this.x(time), y + 12);
    write(pen, `${clock} time (${unit})`, this.left + this.width / 2, y + 26);
  }
}
