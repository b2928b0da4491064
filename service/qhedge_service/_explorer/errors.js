// The service's errors, each beside the field that it names.

import { field, form } from "./form.js";
import { say } from "./page.js";

/** The input that holds a field, or else the text or the group that holds it among others. */
function holder(name) {
  const first = name.split(/[.[]/)[0];
  const text = { correlation: "assets", underlying: "assets" }[first] ?? first;
  return field(name) ?? field(`market.${name}`) ?? (field(text)?.matches("textarea, fieldset") ? field(text) : undefined);
}

export function clearErrors() {
  say("general-error", "");
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    document.getElementById(input.getAttribute("aria-describedby"))?.remove();
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
  for (const orphan of form.querySelectorAll(".error:not(#general-error)")) orphan.remove();
}

export function showErrors(problem) {
  clearErrors();
  const errors = problem.errors ?? [];
  if (!errors.length || !errors.every((error) => holder(error.field))) {
    say("general-error", problem.detail);
    return;
  }
  errors.forEach((error, index) => {
    const input = holder(error.field);
    const message = input.matches("textarea") && input !== field(error.field) ? `In ${error.field}: ${error.message}` : error.message;
    input.closest("details")?.setAttribute("open", "");
    const note = Object.assign(document.createElement("p"), {
      className: "error",
      id: `error-${index}`,
      role: "alert",
      textContent: message[0].toUpperCase() + message.slice(1),
    });
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", note.id);
    const label = input.closest("label");
    if (!label) input.append(note);
    else if (label.parentElement.matches(".pairs")) rowEnd(label).after(note);
    else label.after(note);
  });
}

/** The second label of a row of two, so that a note goes under the row and keeps it whole. */
function rowEnd(label) {
  const labels = [...label.parentElement.querySelectorAll("label")];
  return labels[labels.indexOf(label) | 1];
}
