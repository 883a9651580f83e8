// Keeps the question as a named scenario, or drops it.

import { button, h } from "../dom.js";
import { ask, change, store } from "../store.js";
import { capital, describe, isSameQuestion } from "../words.js";

export function keepControl(problem) {
  const name = h("input", {
    type: "text",
    maxlength: 200,
    "aria-label": "Scenario's name",
    autocomplete: "off",
  });
  const keep = h("button.primary", "Keep");
  const reset = button("Back to the base case", () => ask({}));
  const note = h("p.muted", { role: "status" });

  async function onsubmit(event) {
    event.preventDefault();
    const scenario = { name: name.value.trim() || name.placeholder, question: store.question };
    if (await change("add_scenario", scenario)) name.value = "";
  }

  function update(answer) {
    const phrases = describe(store.question, problem);
    const kept = store.state.scenarios.find(({ question }) =>
      isSameQuestion(question, store.question),
    );
    name.placeholder = phrases.length
      ? [...capital(phrases.join(", "))].slice(0, 80).join("")
      : "Name";
    keep.disabled = name.disabled = !phrases.length || answer.has("error");
    reset.disabled = !phrases.length;
    const text = kept ? `✓ Kept as “${kept.name}”.` : "";
    if (note.textContent !== text) note.textContent = text;
  }
  const element = h(
    "section.keep",
    h("h3", "Keep as a scenario"),
    h("form", { onsubmit }, name, keep),
    note,
    reset,
  );
  return { element, update };
}
