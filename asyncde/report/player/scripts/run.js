// One run's part of the page: its map, its charts and its readouts, all at one time.

class RunView {
  constructor(element, data, run) {
    const part = (name) => element.querySelector(`.${name}`);
    Object.assign(this, { data, run, part, selected: null });
    this.map = new IslandMap(part("map"), data, run);
    this.picture = timelinePicture(data, run);
    const { top, right, bottom } = MARGINS;
    part("plot").style.inset = `${top}px ${right}px ${bottom}px ${leftMargin(data)}px`;
  }

  resize() {
    this.map.resize();
    this.drawCharts();
  }

  /** Highlight an island, or none if it is null. */
  select(island) {
    if (island === this.selected) return;
    this.selected = island;
    this.drawCharts();
  }

  drawCharts() {
    drawCurve(this.part("curve"), this.data, this.run, this.selected);
    drawTimeline(this.part("timeline"), this.data, this.run, this.picture, this.selected);
  }

  /** The charts stay as they are, since only their cursor moves. */
  draw(time, colouring) {
    const { data, run, part, selected } = this;
    this.map.draw(time, colouring, selected);
    part("cursor").style.left = `${(100 * time) / data.steps}%`;
    setText(part("status"), runText(data, run, Math.floor(time)));
    setText(part("selected"), islandText(data, run, colouring, selected, Math.floor(time)));
  }
}

/** Never as HTML, since it may hold a user's label. */
function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
