/* The explorer of every paper. It knows no model: epilib/report/explorer.py generates each one's
   functions. `run` mirrors epilib's default scheme, and `mount` ties it to the controls. */
"use strict";

const Explorer = (() => {
  const PATHS = 4;
  const POINTS = 600; // drawn for each path
  const MAX_STEPS = 20000; // a longer run takes a larger step, which is halved where it must be
  const MAX_HALVINGS = 24;
  const MAX_SPLITS = 150000; // in one path, so that a stiff setting cannot freeze the page

  /* Simulation */

  /** Seeded standard normals: a counter through an integer hash, then Box–Muller. */
  function normals(seed) {
    const hash = (z) => {
      z = Math.imul(z ^ (z >>> 16), 0x85ebca6b);
      z = Math.imul(z ^ (z >>> 13), 0xc2b2ae35);
      return (z ^ (z >>> 16)) >>> 0;
    };
    const key = hash(seed + 1);
    let count = 0;
    const uniform = () => (hash(hash(++count) ^ key) + 0.5) / 2 ** 32;
    return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  }

  /** One path of `setting`, or with no `seed` the run without noise.

      Returns each state at every step, the time of failure or else null, and whether the halving
      ran out. Given `increments` (by step and noise), it takes plain Milstein steps on those. */
  function run(model, setting, { seed, increments } = {}) {
    const n = model.states.length;
    const noisy = seed !== undefined || increments !== undefined;
    const steps = Math.ceil((setting.t_end / setting.dt) * (1 - 1e-13));
    const dt = setting.t_end / steps;
    const p = Float64Array.from(model.parameters, (name) => setting.params[name]);
    const values = model.states.map((name) => new Float64Array(steps + 1).fill(setting.initial[name], 0, 1));
    const vector = () => new Float64Array(n + model.delayed.length);
    const [x, y, stage, slope] = [vector(), vector(), vector(), vector()];
    const pending = Array.from({ length: MAX_HALVINGS + 1 }, () => new Float64Array(model.noises));
    const [normal, bridge] = [normals(2 * seed), normals(2 * seed + 1)];
    const [lags, excesses] = [[], []];
    model.lags(lags, p);
    let [failedAt, splits] = [null, 0];

    function followUndelayed(z) {
      for (let q = 0; q < lags.length; q++) if (lags[q] === 0) z[n + q] = z[model.delayed[q]];
    }

    function rungeKutta(t, h) {
      y.set(x);
      stage.set(x);
      for (let k = 0; k < 4; k++) {
        const outer = k === 0 || k === 3;
        followUndelayed(stage);
        model.drift(slope, stage, p, t + (outer ? k / 3 : 0.5) * h);
        for (let i = 0; i < n; i++) {
          y[i] += (h * slope[i]) / (outer ? 6 : 3);
          stage[i] = x[i] + (k < 2 ? h / 2 : h) * slope[i];
        }
      }
    }

    function isSound() {
      for (let i = 0; i < n; i++) if (!Number.isFinite(y[i]) || (y[i] < 0 && !model.signed[i])) return false;
      return true;
    }

    function isCoarse(t, h) {
      model.excesses(excesses, x, p, t, h);
      for (let i = 0; i < excesses.length; i++) if (excesses[i] > 0) return true;
      return false;
    }

    /** Take x over one interval, in two halves by Brownian bridge if it is too coarse or fails. */
    function advance(t, h, depth) {
      const w = pending[depth];
      followUndelayed(x);
      if (noisy) model.step(y, x, p, t, h, w);
      else rungeKutta(t, h);
      const sound = isSound();
      const maySplit = !increments && failedAt === null && depth < MAX_HALVINGS && splits < MAX_SPLITS;
      if (maySplit && (!sound || isCoarse(t, h))) {
        splits++;
        const half = pending[depth + 1];
        for (let k = 0; k < w.length; k++) half[k] = noisy ? (w[k] + Math.sqrt(h) * bridge()) / 2 : 0;
        for (let k = 0; k < w.length; k++) w[k] -= half[k];
        advance(t, h / 2, depth + 1);
        half.set(w);
        advance(t + h / 2, h / 2, depth + 1);
        return;
      }
      if (!sound) failedAt ??= t + h;
      for (let i = 0; i < n; i++) x[i] = y[i];
    }

    for (let i = 0; i < n; i++) x[i] = values[i][0];
    for (let step = 0; step < steps; step++) {
      // A delayed state is held through the step: at its start as in Itô's sum, or at its middle.
      for (let q = 0; q < lags.length; q++) {
        const at = Math.min(step, Math.max(0, step + (noisy ? 0 : 0.5) - lags[q] / dt));
        const [past, before] = [values[model.delayed[q]], Math.floor(at)];
        x[n + q] = past[before] + (at - before) * (past[Math.ceil(at)] - past[before]);
      }
      for (let k = 0; noisy && k < model.noises; k++) {
        pending[0][k] = increments ? increments[step][k] : Math.sqrt(dt) * normal();
      }
      advance(step * dt, dt, 0);
      for (let i = 0; i < n; i++) values[i][step + 1] = x[i];
    }
    return { values, failedAt, stiff: splits >= MAX_SPLITS };
  }

  /* Drawing */

  const short = (value, digits = 6) => String(Number(value.toPrecision(digits)));
  const label = (value) => short(value).replaceAll("-", "−");

  /** The round step (1, 2 or 5 times a power of ten) that cuts `span` into at most `parts`. */
  function roundStep(span, parts) {
    const unit = 10 ** Math.floor(Math.log10(span / parts));
    return Number(short(unit * [1, 2, 5, 10].find((m) => m * unit * parts >= span * (1 - 1e-9))));
  }

  function ticks(low, high, step) {
    const first = Math.ceil(low / step - 1e-9);
    return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
  }

  function draw(model, paper, runs, tEnd, log, width) {
    const [left, right, panel, gap] = [58, 14, width < 500 ? 84 : 104, 20];
    const bottom = model.states.length * (panel + gap);
    const across = (share) => left + share * (width - left - right);
    const steps = runs[0].values[0].length - 1;
    const points = Math.min(POINTS, steps);
    const parts = [];

    model.states.forEach((state, i) => {
      const logged = log && paper.infected.includes(state);
      const lines = runs.map(({ values }) =>
        Array.from({ length: points + 1 }, (_, j) => values[i][Math.round((j * steps) / points)])
          .map((value) => (logged ? Math.log10(value) : value)));
      // A failed path may run off to infinity, so it sets the scale only up to its failure.
      const seen = lines
        .flatMap((line, r) => line.slice(0, Math.floor(((runs[r].failedAt ?? tEnd) / tEnd) * points) + 1))
        .filter(Number.isFinite);
      let [low, high] = [Math.min(logged ? Infinity : 0, ...seen), Math.max(...seen)];
      if (!seen.length) [low, high] = [0, 1];
      if (logged) [low, high] = [Math.floor(low), Math.ceil(high)];
      if (high <= low) high = low + 1;
      const step = Math.max(roundStep(high - low, 4), logged ? 1 : 0);
      const top = i * (panel + gap) + gap;
      const down = (value) => panel * (1 - (value - low) / (high - low));

      parts.push(`<g transform="translate(0 ${top})">`);
      for (const tick of ticks(low, high, step)) {
        const text = logged ? `10<tspan dy="-5" font-size="9">${label(tick)}</tspan>` : label(tick);
        parts.push(`<path class="grid" d="M${left} ${down(tick)}H${across(1)}"/>`);
        parts.push(`<text x="${left - 6}" y="${down(tick) + 4}" text-anchor="end">${text}</text>`);
      }
      parts.push(`<text class="name" x="0" y="${panel / 2 + 5}">${state}</text>`);
      lines.forEach((line, r) => {
        const onPanel = line.map((value) => Math.abs(down(value) - panel / 2) < (panel + gap) / 2);
        const at = (j) => `${across(j / points).toFixed(1)} ${down(line[j]).toFixed(1)}`;
        const d = line.map((_, j) => (onPanel[j] ? (onPanel[j - 1] ? "L" : "M") + at(j) : "")).join("");
        const look = r === PATHS ? 'class="calm"' : `class="path" stroke="${paper.colours[i]}"`;
        parts.push(`<path ${look} d="${d}"/>`);
      });
      parts.push("</g>");
    });

    for (const { failedAt } of runs) {
      if (failedAt !== null) parts.push(`<path class="failure" d="M${across(failedAt / tEnd)} ${gap}V${bottom}"/>`);
    }
    for (const tick of ticks(0, tEnd, roundStep(tEnd, width < 500 ? 4 : 8))) {
      parts.push(`<text x="${across(tick / tEnd)}" y="${bottom + 18}" text-anchor="middle">${label(tick)}</text>`);
    }
    parts.push(`<text x="${across(0.5)}" y="${bottom + 36}" text-anchor="middle">time</text>`);
    const alt = `${model.states.join(", ")} against time: ${PATHS} paths, and the run without noise`;
    return `<svg role="img" aria-label="${alt}" viewBox="0 0 ${width} ${bottom + 42}">${parts.join("")}</svg>`;
  }

  /* Controls */

  function report(runs) {
    const failed = runs.filter(({ failedAt }) => failedAt !== null);
    const words = [`Solid: ${PATHS} paths. Dashed: no noise.`];
    if (failed.length) {
      const first = short(Math.min(...failed.map(({ failedAt }) => failedAt)), 3);
      words.push(`${failed.length} of these ${runs.length} went negative or stopped being finite,`);
      words.push(`the first at t = ${first}. A dotted line marks each failure.`);
    }
    if (runs.some(({ stiff }) => stiff)) {
      words.push("These settings need finer steps than the browser takes: trust the command below.");
    }
    return words.join(" ");
  }

  function mount(root, paper, model) {
    const form = root.querySelector("form");
    const [plot, status, command] = [".plot", ".status", "code"].map((name) => root.querySelector(name));
    const sliders = [...form.querySelectorAll("[type=range]")];
    let [changes, seed, frame] = [{}, 0, 0];

    function redraw() {
      const name = form.elements.example.value;
      const example = paper.examples[name];
      const params = { ...example.params, ...changes };
      const setting = { ...example, params, dt: Math.max(example.dt, example.t_end / MAX_STEPS) };
      const runs = Array.from({ length: PATHS }, (_, j) => run(model, setting, { seed: seed * PATHS + j }));
      runs.push(run(model, setting));
      plot.innerHTML = draw(model, paper, runs, setting.t_end, form.elements.log.checked, plot.clientWidth);
      if (status.textContent !== report(runs)) status.textContent = report(runs); // it is read aloud
      status.classList.toggle("failed", runs.some(({ failedAt, stiff }) => failedAt !== null || stiff));

      for (const slider of sliders) {
        const value = params[slider.dataset.parameter];
        slider.value = value; // the thumb snaps to a step, and the value stays the example's own
        slider.ariaValueText = slider.parentElement.querySelector("output").value = label(value);
      }
      const changed = Object.entries(changes).filter(([key, value]) => value !== example.params[key]);
      const options = changed.map(([key, value]) => `-p ${key} ${value} `).join("");
      command.textContent = `epilib run ${paper.key} --example ${name} ${options}-o report.html`;
    }

    function schedule() {
      cancelAnimationFrame(frame);
      frame = requestAnimationFrame(redraw);
    }

    function restore() {
      changes = {};
      schedule();
    }

    for (const slider of sliders) {
      const name = slider.dataset.parameter;
      const range = [...paper.sliders[name], ...Object.values(paper.examples).map((e) => e.params[name])];
      const [min, max] = [Math.min(...range), Math.max(...range)];
      Object.assign(slider, { min, max, step: roundStep(max - min, 200) });
      slider.oninput = () => {
        changes[name] = slider.valueAsNumber;
        schedule();
      };
    }
    form.elements.example.onchange = form.elements.restore.onclick = restore;
    form.elements.log.onchange = schedule;
    form.elements.reseed.onclick = () => {
      seed++;
      schedule();
    };
    form.onsubmit = (event) => event.preventDefault();
    new ResizeObserver(schedule).observe(form);
  }

  return { run, mount };
})();
