// Calls the server. Every call only asks a question, so one that is lost with its worker is sent again.

const RETRY_MILLISECONDS = [200, 1000, 2000];

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** Integers that a double would round are read as strings. */
function parse(text) {
  if (!/[[:,]-?\d{16}/.test(text)) return JSON.parse(text);
  const stringOrLong = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d{16,}/g;
  return JSON.parse(text.replace(stringOrLong, (token) => (token[0] === '"' ? token : `"${token}"`)));
}

async function request(path, question, signal) {
  const body = question && JSON.stringify(question);
  const options = body ? { method: "POST", headers: { "Content-Type": "application/json" }, body } : {};
  for (let attempt = 0; ; attempt++) {
    const response = await fetch(`api/${path}`, { ...options, signal }).catch(() => null);
    signal?.throwIfAborted();
    if (response?.ok) return response;
    const passing = !response || [502, 503].includes(response.status);
    if (!passing || attempt === RETRY_MILLISECONDS.length) {
      const answer = await response?.json().catch(() => null);
      throw new Refusal(response?.status ?? 0, answer?.error ?? "the server cannot be reached");
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MILLISECONDS[attempt]));
  }
}

export async function ask(path, question, signal) {
  return parse(await (await request(path, question, signal)).text());
}

/** The growing states under some decisions. Of those that arrive together, only the newest. */
export async function* updates(question, signal) {
  const response = await request("updates", question, signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk; !(chunk = await reader.read()).done; ) {
    rest += chunk.value;
    if (!chunk.value.includes("\n")) continue;
    const lines = rest.split("\n");
    rest = lines.pop();
    yield parse(lines.at(-1));
  }
}

export async function download(name, decisions) {
  const response = await request(`download/${name}`, { decisions });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
