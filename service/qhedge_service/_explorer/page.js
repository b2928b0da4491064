// What every part of the page uses.

export const $ = (id) => document.getElementById(id);
export const say = (id, text) => ($(id).textContent = text);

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
  const made = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  $(id).replaceChildren(...entries.flatMap(([term, text]) => [made("dt", term), made("dd", text)]));
}

const warnings = new Map();

/** Shows an answer's warnings in place of the earlier ones from that source. Repeats show once. */
export function showWarnings(source, answer) {
  warnings.set(source, (answer?.warnings ?? []).map(({ field, message }) => `${field}: ${message}`));
  const texts = new Set([...warnings.values()].flat());
  $("warnings").replaceChildren(...[...texts].map((textContent) => Object.assign(document.createElement("li"), { textContent })));
}
