// The sets of decisions that a visitor has been through, for undo and redo. `onMove` hears of either.

const LONGEST_PLAIN = 1500;
const MOST_BYTES = 64 * 2 ** 20;

/** Inside a shop's page, whose address and history are not ours. */
export class MemoryTrail {
  place = 0;
  lastPlace = 0;

  constructor(decisions) {
    this.sets = [decisions];
  }

  async read() {
    return this.sets[this.place];
  }

  async write(decisions, record) {
    if (record && JSON.stringify(decisions) !== JSON.stringify(this.sets[this.place])) this.lastPlace = ++this.place;
    this.sets[this.place] = decisions;
  }

  go(stride) {
    this.place += stride;
    this.onMove();
  }
}

/**
 * In the address: `#d=Band&d=not+Stage`, or compressed as `#z=...` once that gets long. A browser does not
 * send what stands after the `#`, so no server or proxy limits its length.
 */
export class AddressTrail {
  place = history.state ?? 0;
  lastPlace = this.place;

  constructor() {
    // Going back undoes a step. It should not also jump to where the page was scrolled then.
    history.scrollRestoration = "manual";
    addEventListener("popstate", () => {
      // An address that was typed or pasted is a new entry, with no place yet.
      this.place = history.state ?? (this.lastPlace = this.place + 1);
      this.lastPlace = Math.max(this.lastPlace, this.place);
      this.onMove();
    });
  }

  /** Null if the address is damaged. */
  read() {
    return decisionsIn(location.hash).catch(() => null);
  }

  async write(decisions, record) {
    const fragment = await fragmentOf(decisions);
    const address = location.pathname + location.search + fragment;
    if (record && fragment !== location.hash) history.pushState((this.lastPlace = ++this.place), "", address);
    else history.replaceState(this.place, "", address);
  }

  go(stride) {
    history.go(stride);
  }
}

async function fragmentOf(decisions) {
  const plain = new URLSearchParams(decisions.map((text) => ["d", text])).toString();
  if (plain.length <= LONGEST_PLAIN) return plain && `#${plain}`;
  const packed = new Blob([JSON.stringify(decisions)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `#z=${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** Throws if the fragment is damaged, as when a mail program has cut it. */
async function decisionsIn(fragment) {
  const fields = new URLSearchParams(fragment.slice(1));
  if (!fields.has("z")) return fields.getAll("d");
  const binary = atob(fields.get("z").replaceAll("-", "+").replaceAll("_", "/"));
  let size = 0;
  const bounded = new TransformStream({
    transform: (chunk, out) => ((size += chunk.length) > MOST_BYTES ? out.error() : out.enqueue(chunk)),
  });
  const packed = new Blob([Uint8Array.from(binary, (letter) => letter.charCodeAt(0))]).stream();
  return new Response(packed.pipeThrough(new DecompressionStream("deflate")).pipeThrough(bounded)).json();
}
