// DOM helpers. Text is only ever inserted as text nodes; the Content Security Policy forbids HTML strings.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const created = document.createElement(tag);
  if (className) created.className = className;
  created.append(...children);
  return created;
}

/** Sets an element's text only if it differs, so that a selection or a screen reader is not disturbed. */
export function setText(target, text, className) {
  if (target.textContent !== text) target.textContent = text;
  if (className !== undefined) target.className = className;
}

/** Enables or disables a button with aria-disabled, because `disabled` would take away its focus. */
export const setEnabled = (button, isOn) => button.setAttribute("aria-disabled", !isOn);
export const isEnabled = (button) => button.getAttribute("aria-disabled") !== "true";

/** Fills a definition list from [term, text, class] triples. */
export function showFigures(list, figures) {
  list.replaceChildren(
    ...figures.map(([term, text, className]) =>
      element("div", "", element("dt", "", term), element("dd", className, text)),
    ),
  );
}

/** Returns a form's non-empty fields, trimmed, with thousands separators removed from sizes. */
export function formValues(form) {
  const pairs = [...new FormData(form)].map(([key, value]) => [key, value.trim()]);
  const keys = Object.fromEntries(pairs.filter(([, value]) => value));
  for (const key of ["qty", "display", "min_qty"]) {
    if (/^\d{1,3}(,\d{3})+$/.test(keys[key])) keys[key] = keys[key].replaceAll(",", "");
  }
  return keys;
}

export function onSubmit(form, handler) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!event.submitter || isEnabled(event.submitter)) handler(event.submitter);
  });
}
