// The topology: islands, their links, and the messages that are under way.

const MESSAGE = "#c2188b";
const LOST = "#c0262d";
const LARGEST_RADIUS = 15;

class IslandMap {
  constructor(canvas, data, run) {
    Object.assign(this, { canvas, data, run });
    // Links never change, and islands only at each step. So most frames draw only the messages.
    this.linkLayer = document.createElement("canvas");
    this.islandLayer = document.createElement("canvas");
  }

  resize() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    Object.assign(this, { width, height, pen: freshContext(this.canvas) });
    const { places, spacing } = this.run;
    const [across, down] = [0, 1].map((axis) => Math.max(...places.map((place) => place[axis])));
    const margin = places.length > 100 ? 8 : LARGEST_RADIUS + 7;
    const fit = (room, extent) => Math.max(room - 2 * margin, 1) / Math.max(extent, spacing);
    const [roomAcross, roomDown] = [fit(width, across), fit(height, down)];
    // A little stretching uses a wide canvas, and leaves more of each link to be seen.
    const zoomX = Math.min(roomAcross, 1.7 * roomDown);
    const zoomY = Math.min(roomDown, 1.7 * roomAcross);
    this.points = places.map(([x, y]) => [
      width / 2 + (x - across / 2) * zoomX,
      height / 2 + (y - down / 2) * zoomY,
    ]);
    this.radius = clamp(0.35 * spacing * Math.min(zoomX, zoomY), 1.5, LARGEST_RADIUS);
    this.ringWidth = clamp(0.35 * this.radius, 0.9, 4);
    this.drawLinks(freshContext(this.linkLayer, width, height));
    this.islandsShown = null;
  }

  /** The point at `share` of the way from one island's rim to another's. */
  along(source, target, share) {
    const [[x0, y0], [x1, y1]] = [this.points[source], this.points[target]];
    const rim = Math.min(this.radius / (Math.hypot(x1 - x0, y1 - y0) || 1), 0.4);
    const part = rim + share * (1 - 2 * rim);
    return [x0 + part * (x1 - x0), y0 + part * (y1 - y0)];
  }

  drawLinks(pen) {
    const { links } = this.run;
    pen.globalAlpha = clamp((2 * this.points.length) / links.length, 0.15, 1);
    for (const [source, target] of links) {
      const [start, end] = [this.along(source, target, 0), this.along(source, target, 1)];
      const angle = Math.atan2(end[1] - start[1], end[0] - start[0]);
      stroke(pen, FAINT, this.radius < 6 ? 0.5 : 1, () => {
        traceLine(pen, ...start, ...end);
        for (const side of this.radius < 6 ? [] : [angle - 0.45, angle + 0.45]) {
          traceLine(pen, ...end, end[0] - 7 * Math.cos(side), end[1] - 7 * Math.sin(side));
        }
      });
    }
  }

  /** The island under the pointer, or null. */
  islandAt(x, y) {
    const distances = this.points.map((point) => Math.hypot(point[0] - x, point[1] - y));
    const least = Math.min(...distances);
    return least < this.radius + 10 ? distances.indexOf(least) : null;
  }

  draw(time, colouring, selected) {
    const { pen, width, height } = this;
    this.drawIslands(Math.floor(time), colouring);
    pen.clearRect(0, 0, width, height);
    pen.drawImage(this.islandLayer, 0, 0, width, height);
    if (selected !== null) {
      const radius = this.radius + this.ringWidth + 2;
      stroke(pen, INK, 1.5, () => pen.arc(...this.points[selected], radius, 0, TURN));
    }
    if (time < this.run.end) this.drawMessages(time);
  }

  drawIslands(step, colouring) {
    if (this.islandsShown === `${step} ${colouring}`) return;
    this.islandsShown = `${step} ${colouring}`;
    const pen = freshContext(this.islandLayer, this.width, this.height);
    pen.drawImage(this.linkLayer, 0, 0, this.width, this.height);
    this.points.forEach((_, island) => this.drawIsland(pen, island, step, colouring));
  }

  drawIsland(pen, island, step, colouring) {
    const { radius, ringWidth, data, run } = this;
    const [x, y] = this.points[island];
    const share = (state) => (run.states[state]?.[island][step] ?? 0) / 100;
    if (share("down") >= 0.5) {
      fillDisc(pen, data.states.down.colour, x, y, radius);
      stroke(pen, WHITE, ringWidth / 2, () => traceCross(pen, x, y, 0.45 * radius));
      return;
    }
    const [colour, slices] = islandColours(data, run, colouring, island, step);
    fillDisc(pen, colour, x, y, radius);
    fillSlices(pen, slices, x, y, radius);
    if (radius >= 6 || colour === WHITE) {
      stroke(pen, FAINT, 0.7, () => pen.arc(x, y, radius, 0, TURN));
    }
    if (radius >= 7) this.drawNumber(pen, island, slices.length ? null : colour);
    let from = -TURN / 4; // A ring is as complete as the share of the step that was spent waiting.
    for (const state of ["waiting", "queued"].filter(share)) {
      const to = from + TURN * share(state);
      const trace = () => pen.arc(x, y, radius + ringWidth / 2, from, to);
      stroke(pen, data.states[state].colour, ringWidth, trace);
      from = to;
    }
  }

  /** On a plain `background`, or else with a white outline. */
  drawNumber(pen, island, background) {
    const [x, y] = this.points[island];
    if (!background) {
      Object.assign(pen, { textAlign: "center", strokeStyle: WHITE, lineWidth: 2 });
      pen.strokeText(island, x, y + 0.5);
    }
    write(pen, island, x, y + 0.5, "center", textColourOn(background ?? WHITE));
  }

  /** A lost message gets halfway, and turns into a cross there. */
  drawMessages(time) {
    const { pen } = this;
    const size = clamp(0.4 * this.radius, 1, 4);
    for (const [source, target, sent, arrived] of this.run.messages) {
      if (sent > time) break;
      const share = (time - sent) / Math.max((arrived ?? sent) - sent, this.data.shortestFlight);
      if (share > 1) continue;
      if (arrived === null && share > 0.5) {
        stroke(pen, LOST, 2, () => traceCross(pen, ...this.along(source, target, 0.5), size));
      } else {
        fillDisc(pen, MESSAGE, ...this.along(source, target, share), size);
      }
    }
  }
}
