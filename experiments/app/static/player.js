// Playing one run: the buttons, the speed, and the requests for frames.
import {SPECIES, find, make, setText, showMessage} from "./dom.js";
import {Field, clearField} from "./field.js";
import {drawRun} from "./plots.js";
import {TAB, about, ask} from "./requests.js";

const SECONDS_FOR_A_RUN = [150, 75, 35, 15, 5];  // at each position of the speed slider
const LONGEST_BACKLOG = 0.2;  // seconds; if the server is slower than the speed, the run does not try to catch up

export class Player {
  /** The player adds each frame's samples to `shown`, which the plots are drawn from. */
  constructor(shown) {
    this.shown = shown;
    this.runsStarted = 0;
    this.runName = "";  // on the server; a frame of any other run is thrown away
    this.formerName = "";  // of the run before, which the server may forget
    this.wantsToPlay = false;  // it stays true while a new run is being set up, and that run then plays
    this.playing = null;  // an object that stands for the present spell of play
    this.field = null;
    this.lastRequest = Promise.resolve();

    find("#play").onclick = () => (this.wantsToPlay ? this.pause() : this.play());
    find("#step").onclick = () => this.advance(1);
    find("#reset").onclick = () => {
      this.pause();
      this.start();
    };
  }

  /** Forget the run. Nothing is played until `start` has made another. */
  clear(waitingFor) {
    this.playing = null;
    this.formerName = this.runName || this.formerName;
    this.runName = "";
    this.field = null;
    this.shown.samples = [];
    clearField();
    setText(".now", waitingFor);
    find("#play").disabled = false;
    find("#step").disabled = true;
    find("#reset").disabled = !this.shown.setting;
  }

  /** Start a new run of the present setting. */
  async start() {
    const {setting} = this.shown;
    this.clear("Placing the animals.");
    this.runsStarted += 1;
    const run = `${TAB}-${this.runsStarted}`;
    this.runName = run;
    try {
      const frame = await ask("/frame", {...about(setting), run, replaces: this.formerName, steps: 0});
      if (run === this.runName) {
        this.field = new Field(setting);
        this.show(frame);
        if (this.wantsToPlay) {
          this.play();
        }
      }
    } catch (error) {
      if (run === this.runName) {
        this.pause();
        find("#play").disabled = true;
        setText(".now", error.message);
      }
    }
  }

  /** Take some steps. Requests wait for each other, so that their frames arrive in order. */
  advance(steps) {
    const run = this.runName;
    this.lastRequest = this.lastRequest.then(async () => {
      try {
        const frame = await ask("/frame", {run, steps});
        if (run !== this.runName) {
          return;
        }
        if (frame.samples) {
          this.show(frame);
        } else {
          await this.start();  // the server keeps only a few paused runs
        }
      } catch (error) {
        this.pause();
        showMessage(error.message, {isError: true});
      }
    });
    return this.lastRequest;
  }

  show(frame) {
    const {setting, samples} = this.shown;
    const lastTime = samples.at(-1)?.time ?? -1;
    samples.push(...frame.samples.filter((sample) => sample.time > lastTime));
    const {time, counts} = samples.at(-1);
    const [prey, predators] = SPECIES.map((species) =>
      make("span", {className: species}, `${counts[species].toLocaleString("en")} ${setting.names[species]}`));
    const clock = `t = ${Number(time.toPrecision(6))} ${setting.time_unit}`.trim();
    find(".now").replaceChildren(`${clock}: `, prey, " and ", predators);
    if (frame.ending) {
      find(".now").append(" ", make("span", {className: "note"}, frame.ending));
    }
    this.field.show(frame);
    drawRun(this.shown);

    const hadFocus = [find("#play"), find("#step")].includes(document.activeElement);
    find("#play").disabled = frame.over;
    find("#step").disabled = frame.over;
    if (frame.over) {
      this.pause();
      if (hadFocus) {
        find("#reset").focus();
      }
    }
  }

  pause() {
    this.wantsToPlay = false;
    this.playing = null;
    setText("#play", "Play");
  }

  async play() {
    this.wantsToPlay = true;
    setText("#play", "Pause");
    if (!this.field) {
      return;
    }
    const spell = {};
    this.playing = spell;
    let stepsDue = 1;
    let lastTime = performance.now();
    while (this.playing === spell) {
      const stepsPerSecond = this.shown.setting.steps / SECONDS_FOR_A_RUN[find("#speed").value];
      const now = performance.now();
      stepsDue += stepsPerSecond * Math.min((now - lastTime) / 1000, LONGEST_BACKLOG);
      lastTime = now;
      const steps = Math.floor(stepsDue);
      stepsDue -= steps;
      await Promise.all([steps && this.advance(steps), new Promise(requestAnimationFrame)]);
    }
  }
}
