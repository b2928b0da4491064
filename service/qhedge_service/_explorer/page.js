// What every part of the page uses.

export const $ = (id) => document.getElementById(id);
export const say = (id, text) => ($(id).textContent = text);
export const made = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

/** Runs `task` now, or once more after the run that is under way. */
export function oneAtATime(task) {
  let running = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await task();
    }
    running = false;
  };
}

/** Fills a description list from [term, text] pairs. */
export function list(id, entries) {
  $(id).replaceChildren(...entries.flatMap(([term, text]) => [made("dt", term), made("dd", text)]));
}

const charts = new Map(); // by the element that holds it: how to draw it, and at what width it was
const widths = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.clientWidth !== charts.get(target).width) requestAnimationFrame(() => drawIn(target));
  }
});

function drawIn(holder) {
  const chart = charts.get(holder);
  chart.width = holder.clientWidth;
  if (chart.width) chart.draw(holder);
}

/** Calls `draw(holder)` as soon as the element shows, and again whenever its width changes. */
export function keepDrawn(id, draw) {
  charts.set($(id), { draw });
  widths.observe($(id));
  drawIn($(id));
}

export const clearChart = (id) => keepDrawn(id, (holder) => holder.replaceChildren());
