// The decisions in the address: `#d=Band&d=not+Stage`, or compressed as `#z=...` once that gets long.
// They stand after the `#`, which a browser does not send, so no server or proxy limits their length.

const LONGEST_PLAIN = 1500;
const MOST_BYTES = 64 * 2 ** 20;

export async function fragmentOf(decisions) {
  const plain = new URLSearchParams(decisions.map((text) => ["d", text])).toString();
  if (plain.length <= LONGEST_PLAIN) return plain && `#${plain}`;
  const packed = new Blob([JSON.stringify(decisions)]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `#z=${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** Throws if the fragment is damaged, as when a mail program has cut it. */
export async function decisionsIn(fragment) {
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
