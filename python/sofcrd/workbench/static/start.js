// The first view: bring a file, or pick an example.

import { button, filePicker, h } from "./dom.js";
import { change, go, store, upload } from "./store.js";

export async function openFile(file) {
  if (await upload(file)) go(file.name.toLowerCase().endsWith(".json") ? "compare" : "sheet");
}

async function openExample(name) {
  if (await change("example", { name })) go("answer");
}

export function startView() {
  const sample = [
    ["Project", "Cost", "Success", "Value"],
    ["Heat pump pilot", 3, "60%", 14],
    ["Cheaper membranes", 2, "85%", 6],
  ];
  const element = h(
    "div.start",
    h("h2", "With this budget, which projects should we fund?"),
    h(
      "div.drop-zone",
      h(
        "div",
        h("p.lead", "Drop your spreadsheet here"),
        h(
          "p.muted",
          "A workbook, a CSV table, a problem file or saved scenarios. It stays on this computer, and is never changed.",
        ),
        filePicker("Choose a file…", openFile, "primary"),
      ),
      h(
        "figure",
        h(
          "table.sample",
          sample.map((row, index) =>
            h(
              "tr",
              row.map((cell) => h(index ? "td" : "th", cell)),
            ),
          ),
        ),
        h("figcaption.muted", "A table like this is enough."),
      ),
    ),
    h("h3", "Or try an example ", h("span.muted", "(their figures are synthetic)")),
    h(
      "div.examples",
      Object.entries(store.state.examples).map(([name, title]) =>
        button([h("strong", name), h("span.muted", title)], () => openExample(name), "example"),
      ),
    ),
  );
  return { element };
}
