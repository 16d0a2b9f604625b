// The clock: play, pause, step and scrub.

const ROUNDS_A_SECOND = 1.5;

const TIMELINE_MARKS = {
  crash: ["✕", COLOURS.ink, "crash"],
  restart: ["↺", "#009e73", "restart"],
  partition: ["▼", COLOURS.hotspot, "partition or outage"],
  repair: ["△", COLOURS.hotspot, "its end"],
  wave: ["◆", COLOURS.reporter, "new wave"],
};

class Player {
  constructor(run, onChange) {
    Object.assign(this, { run, onChange, time: run.end, playing: false });
    // The slider counts the timestamps at which something happens, so that silences do not fill it.
    byId("scrub").max = run.timestamps.length - 1;
    byId("scrub").oninput = (event) => this.jump(run.timestamps[event.target.valueAsNumber]);
    byId("play").onclick = () => this.toggle();
    byId("step").onclick = () => this.step();
    byId("back").onclick = () => this.back();
    this.drawMarks();
  }

  drawMarks() {
    const { marks, timestamps } = this.run;
    for (const [time, kind, words] of marks) {
      const [symbol, colour] = TIMELINE_MARKS[kind];
      const left = (100 * (countUpTo(timestamps, time) - 1)) / Math.max(1, timestamps.length - 1);
      const properties = { className: kind, title: `round ${format(time)}: ${words}`, onclick: () => this.jump(time) };
      byId("marks").append(element("button", { ...properties, tabIndex: -1, style: `left: ${left}%; color: ${colour}` }, symbol));
    }
    for (const kind of new Set(marks.map(([, kind]) => kind))) {
      const [symbol, colour, words] = TIMELINE_MARKS[kind];
      byId("mark-key").append(element("span", { style: `color: ${colour}` }, symbol), `\u00a0${words}\u2003`);
    }
  }

  jump(time) {
    Object.assign(this, { time, playing: false });
    this.onChange();
  }

  step() {
    this.jump(this.run.nextMoment(this.time));
  }

  back() {
    this.jump(this.run.previousMoment(this.time));
  }

  toggle() {
    this.playing = !this.playing;
    if (this.playing && this.time >= this.run.end) this.time = 0;
    this.lastFrame = null;
    this.onChange();
  }

  /** Called for each frame that is drawn. */
  advance(now) {
    if (this.playing) {
      const seconds = Math.min(0.1, (now - (this.lastFrame ?? now)) / 1000);
      const pace = ROUNDS_A_SECOND * byId("speed").value * Math.max(1, this.run.timestamps.length / 90);
      // Long silences, as while a crash goes unnoticed, pass as quickly as one round.
      const gap = this.run.nextMoment(this.time) - this.run.previousMoment(this.time + 1e-6);
      const until = gap > 1 ? this.run.nextMoment(this.time) : this.run.end;
      this.time = Math.min(until, this.time + seconds * pace * Math.max(1, gap));
      this.playing = this.time < this.run.end;
      this.lastFrame = now;
    }
    byId("scrub").value = countUpTo(this.run.timestamps, this.time) - 1;
    byId("scrub").ariaValueText = `round ${format(this.time)}`;
    byId("play").textContent = this.playing ? "Pause" : "Play";
    byId("clock").textContent = `round ${format(this.playing ? Math.floor(this.time) : this.time)} of ${format(this.run.end)}`;
  }
}
