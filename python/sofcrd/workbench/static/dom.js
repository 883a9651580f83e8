// Builds elements. Text goes in as text nodes alone, so nothing of a user's is read as markup.

/** `h("p.note", {title: "..."}, "text", child)`. Null and false children are left out. */
export function h(tag, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes.filter(Boolean));
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value === true) element.setAttribute(key, "");
    else if (value !== false && value != null) element.setAttribute(key, value);
  }
  return fill(element, ...children);
}

/** Replaces the children. The keyboard's focus stays with whatever has the same `data-focus`. */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement.dataset.focus;
  element.replaceChildren(...children.flat(Infinity).filter((c) => c != null && c !== false));
  if (focused) {
    const candidates = [...element.querySelectorAll("[data-focus]")];
    candidates.find((each) => each.dataset.focus === focused)?.focus({ preventScroll: true });
  }
  return element;
}

export function button(label, onclick, kind = "", attributes = {}) {
  return h(`button.${kind}`, { type: "button", onclick, ...attributes }, label);
}

/** `options` are pairs of a value and its label. */
export function select(options, chosen, onchange, attributes = {}) {
  return h(
    "select",
    { onchange: (event) => onchange(event.target.value), ...attributes },
    options.map(([value, label, title]) =>
      h("option", { value, title, selected: value === chosen }, label),
    ),
  );
}

export function filePicker(label, onpick, kind = "", accept = null) {
  const input = h("input", { type: "file", hidden: true, accept, "aria-label": label });
  input.onchange = () => {
    const [file] = input.files;
    input.value = "";
    if (file) onpick(file);
  };
  return [button(label, () => input.click(), kind), input];
}

export function spinner() {
  return h("span.spinner", { "aria-hidden": true });
}
