// The player's clock. Its time is in steps, and lies between two of them while it plays.

const SECONDS_FOR_ALL = 25; // At a speed of 1.

class Playback {
  /** `onChange` is called whenever the time changes, and when playing starts or stops. */
  constructor(steps, onChange) {
    // It opens at the end, where there is most to see. Playing from there starts at 0.
    Object.assign(this, { steps, onChange, time: steps, speed: 1, isPlaying: false });
  }

  /** Go to a whole step, and stay there. */
  seek(time) {
    cancelAnimationFrame(this.request);
    this.isPlaying = false;
    this.time = clamp(Math.floor(time), 0, this.steps);
    this.onChange();
  }

  toggle() {
    if (this.isPlaying) return this.seek(this.time);
    if (this.time === this.steps) this.time = 0;
    this.isPlaying = true;
    this.advance(0, null);
  }

  advance(seconds, now) {
    this.time += (seconds * this.speed * this.steps) / SECONDS_FOR_ALL;
    if (this.time >= this.steps) return this.seek(this.steps);
    this.onChange();
    this.request = requestAnimationFrame((next) => {
      // A hidden tab gets no frames. It goes on from where it was, rather than jump.
      this.advance(Math.min((next - (now ?? next)) / 1000, 0.25), next);
    });
  }
}
