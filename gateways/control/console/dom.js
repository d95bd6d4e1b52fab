// Making elements. Text only ever becomes a text node, and the page's policy forbids anything else.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** Leaves alone what has not changed, so that a selection or a screen reader is not disturbed. */
export function setText(target, text, className) {
  if (target.textContent !== text) target.textContent = text;
  if (className !== undefined) target.className = className;
}

/** A button that is off keeps the focus, which a disabled one would lose. */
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

/** The fields of a form that are filled in. */
export function keysIn(form) {
  const pairs = [...new FormData(form)].map(([key, value]) => [key, value.trim()]);
  const keys = Object.fromEntries(pairs.filter(([, value]) => value));
  for (const key of ["qty", "display"]) {
    if (/^\d{1,3}(,\d{3})+$/.test(keys[key])) keys[key] = keys[key].replaceAll(",", "");
  }
  return keys;
}

export function onSubmit(form, act) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!event.submitter || isEnabled(event.submitter)) act(event.submitter);
  });
}
