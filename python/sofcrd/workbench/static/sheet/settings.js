// What the user says about how to read the file.

import { change, store } from "../store.js";

/** `changed(settings)` is called when its turn comes, so that quick changes all count. */
export function configure(changed) {
  return change("configure", () => {
    const { settings } = store.state.file;
    return { ...settings, ...changed(settings) };
  });
}

/** The limit of the budget that a role such as "cost.2027" counts against. */
export const limitOf = (role) => (role?.startsWith("cost.") ? role.slice("cost.".length) : null);

export const limitsOf = (survey) =>
  survey.sheets.flatMap((sheet) => sheet.columns.map(({ role }) => limitOf(role))).filter(Boolean);

export function setRole(column, role) {
  // The budget takes another form when a limit comes or goes.
  const budget = limitOf(role) === limitOf(column.role) ? {} : { budget: null, second_round: null };
  return configure(({ columns }) => ({ columns: { ...columns, [column.key]: role }, ...budget }));
}
