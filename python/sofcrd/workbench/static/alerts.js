// The bars under the header. There is at most one of each kind.

import { button, h } from "./dom.js";

const shown = new Map();

export function alertOf(kind, text, action = button("Dismiss", () => dismiss(kind))) {
  if (shown.get(kind)?.firstChild.textContent === text) return;
  dismiss(kind);
  shown.set(kind, h(`div.alert.${kind}`, h("span", text), action));
  document.getElementById("alerts").append(shown.get(kind));
}

export function dismiss(kind) {
  shown.get(kind)?.remove();
  shown.delete(kind);
}
