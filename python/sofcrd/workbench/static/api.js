// Talks to the server. The token is part of this file's own address.

export const ROOT = new URL("../", import.meta.url);
export const GONE = "The workbench has ended. Start it again with sofcrd open.";

async function request(path, body, signal) {
  const options =
    body === undefined
      ? { signal }
      : { signal, method: "POST", body: body instanceof Blob ? body : JSON.stringify(body) };
  const response = await fetch(new URL(`api/${path}`, ROOT), options).catch(() => null);
  if (response?.ok) return response;
  if (response?.status === 400) throw new Error((await response.json()).error);
  throw new Error(response?.status === 500 ? "sofcrd failed. Its terminal has the details." : GONE);
}

export async function call(path, body) {
  return (await request(path, body)).json();
}

/** Runs one job at a time. Starting another cancels it, and none of its events gets through. */
export class Channel {
  #controller = null;

  stop() {
    this.#controller?.abort();
  }

  /** `listener(event, data)` ends with the event "done", after an "error" if there is one. */
  async start(path, body, listener) {
    this.stop();
    const { signal } = (this.#controller = new AbortController());
    let isDone = false;
    const tell = (event, data) => {
      isDone ||= event === "done";
      if (!signal.aborted) listener(event, data);
    };
    let failure = GONE;
    try {
      for await (const line of lines(await request(path, body, signal))) {
        const { event, data } = JSON.parse(line);
        tell(event, data);
      }
    } catch (error) {
      failure = error.message;
    }
    if (!isDone) {
      tell("error", failure);
      tell("done");
    }
  }
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) return;
    const parts = value.split("\n");
    parts[0] = rest + parts[0];
    rest = parts.pop();
    yield* parts;
  }
}

/** Hands the browser a file that a job has sent. */
export function download({ name, content }) {
  const bytes = Uint8Array.from(atob(content), (character) => character.charCodeAt(0));
  const address = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
