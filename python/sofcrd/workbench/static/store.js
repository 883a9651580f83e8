// What the views share: the server's state, and the question on the table.

import { call } from "./api.js";
import { alertOf, dismiss } from "./alerts.js";
import { sentence } from "./format.js";

export const store = {
  /** As `Session.state` gives it. */
  state: null,
  /** As `Question` takes it. A key that is absent changes nothing. */
  question: {},
  /** Whether a change is on its way to the server. */
  isChanging: false,
  get problem() {
    return this.state.file?.problem;
  },
};

/** Fires "state" and "question". */
export const events = new EventTarget();

const storageKey = () => `question:${store.state.file?.name}`;

export function adopt(state) {
  store.state = state;
  store.question = JSON.parse(sessionStorage.getItem(storageKey()) ?? "{}");
  events.dispatchEvent(new Event("state"));
}

export function ask(question) {
  const isSet = ([, value]) =>
    value != null && !(typeof value === "object" && !Object.keys(value).length);
  store.question = Object.fromEntries(Object.entries(question).filter(isSet));
  sessionStorage.setItem(storageKey(), JSON.stringify(store.question));
  events.dispatchEvent(new Event("question"));
}

export function amend(changes) {
  ask({ ...store.question, ...changes });
}

let queue = Promise.resolve();

/** Changes the server's state, after any earlier change. Says whether it worked. */
export function change(path, body = {}, subject = "") {
  const attempt = async () => {
    store.isChanging = true;
    document.body.classList.add("waiting");
    try {
      const state = await call(path, typeof body === "function" ? body() : body);
      dismiss("failure");
      adopt(state);
      return true;
    } catch (error) {
      alertOf("failure", subject ? `${subject}: ${error.message}` : sentence(error.message));
      return false;
    } finally {
      store.isChanging = false;
      document.body.classList.remove("waiting");
    }
  };
  return (queue = queue.then(attempt));
}

export async function upload(file, path = `upload?name=${encodeURIComponent(file.name)}`) {
  if (file.size > store.state.most_bytes) {
    const limit = `${store.state.most_bytes / 2 ** 20} MB`;
    alertOf("failure", `${file.name}: the file is larger than ${limit}, which is the limit.`);
    return false;
  }
  return change(path, file, file.name);
}

export function go(view) {
  location.hash = view;
}
