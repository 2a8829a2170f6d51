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

export class Api {
  constructor(base) {
    this.base = base;
  }

  url(path) {
    return new URL(path, this.base);
  }

  picture(path, colour) {
    const url = this.url(`pictures/${path.split("/").map(encodeURIComponent).join("/")}`);
    if (colour && /\.svg$/i.test(path)) url.searchParams.set("colour", colour);
    return url.href;
  }

  async #request(path, question, signal) {
    // Sent as plain text, a request from a shop's page needs no preflight.
    const options = question ? { method: "POST", body: JSON.stringify(question) } : {};
    for (let attempt = 0; ; attempt++) {
      const response = await fetch(this.url(path), { ...options, signal }).catch(() => null);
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

  async ask(path, question, signal) {
    return parse(await (await this.#request(path, question, signal)).text());
  }

  /** The lines of a step. Those that arrive together come as one object. */
  async *step(question, signal) {
    const response = await this.#request("api/step", question, signal);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    for (let chunk; !(chunk = await reader.read()).done;) {
      rest += chunk.value;
      if (!chunk.value.includes("\n")) continue;
      const lines = rest.split("\n");
      rest = lines.pop();
      yield Object.assign({}, ...lines.map(parse));
    }
  }

  async download(name, question) {
    const response = await this.#request(`api/download/${name}`, question);
    const link = document.createElement("a");
    link.href = URL.createObjectURL(await response.blob());
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
}
