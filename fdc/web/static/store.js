// The decisions that stand and the server's latest word on them. Every change of the decisions passes here.
// Steps run one after another, so each quick click builds on the one before it.

import { decisionsIn, fragmentOf } from "./address.js";
import { ask, updates } from "./api.js";
import { catalogue, isNumber } from "./catalogue.js";
import { notify } from "./dom.js";
import { decisionOn, hull, sentence } from "./values.js";

export const store = {
  /** The `domains` object. */
  state: null,
  /** The state before the last step, if that was a step forward. */
  before: null,
  decisions: [],
  /** The decisions on each item. */
  decided: new Map(),
  /** The least and greatest value of each number before any decision, once they are known. */
  scales: new Map(),
  /** How many steps are waiting for their first answer. */
  waiting: 0,
  streaming: false,
  /** Set while a search for a product runs, to cancel it. */
  search: null,
  place: 0,
  lastPlace: 0,
  onChange: () => {},
};

let queue = Promise.resolve();
let stream = new AbortController();

export const texts = (decisions = store.decisions) => decisions.map((decision) => decision.text);
export const known = (item) => store.state.domains[item.key] ?? [true];
export const undecided = (item) => (Object.hasOwn(store.state.open, item.key) ? store.state.open[item.key] : []);
export const possible = (item) => [...known(item), ...undecided(item)];

/** For a feature: true or false once that is certain, else null. */
export function certain(feature, state = store.state) {
  const values = state.domains[feature.key] ?? [true];
  const all = Object.hasOwn(state.open, feature.key) ? [...values, ...state.open[feature.key]] : values;
  return all.length === 1 ? all[0] : null;
}

/** Runs `work` after the steps before it. If it fails, the page says why and the decisions stay. */
export function step(work) {
  store.waiting++;
  store.onChange();
  queue = queue
    .then(work)
    .catch((error) => {
      if (error.name === "AbortError") return;
      notify(sentence(error.message), { retry: store.state ? null : () => location.reload() });
    })
    .then(() => {
      store.waiting--;
      store.onChange();
    });
  return queue;
}

/** Makes these the decisions and returns true, or leaves all as it was if they conflict. */
export async function propose(decisions, { focus, record = true } = {}) {
  const interrupted = store.streaming;
  stream.abort();
  const own = (stream = new AbortController());
  const states = updates({ decisions, focus }, own.signal);
  let accepted = false;
  try {
    const { value: first } = await states.next();
    if (!first?.decisions) throw new Error(first?.error ?? "the server gave no answer");
    if (first.refused) return false;
    store.before = record ? store.state : null;
    store.decisions = first.decisions.map((text, at) => decisionOn(catalogue.byKey.get(first.decided[at]), text));
    store.decided = Map.groupBy(store.decisions, (decision) => decision.item);
    show(first);
    accepted = true;
    if (record) notify("");
    await remember(record);
    follow(states, own);
    return true;
  } finally {
    if (!accepted) {
      own.abort();
      if (interrupted) resume();
    }
  }
}

function resume() {
  stream = new AbortController();
  follow(updates({ decisions: texts() }, stream.signal), stream, false);
}

/** If the stream breaks, as when its worker dies, it is asked for once more. */
async function follow(states, own, retry = true) {
  store.streaming = !store.state.complete;
  try {
    for await (const state of states) {
      if (own.signal.aborted || !state.decisions) break;
      show(state);
      store.onChange();
    }
  } catch {
    if (retry && !own.signal.aborted) return resume();
  }
  if (own.signal.aborted) return;
  store.streaming = false;
  store.onChange();
}

function show(state) {
  store.state = state;
  if (!state.decisions.length) learnScales(state);
}

function learnScales({ domains, open }) {
  for (const item of catalogue.items.filter(isNumber)) {
    store.scales.set(item, hull([...domains[item.key], ...(Object.hasOwn(open, item.key) ? open[item.key] : [])]));
  }
}

async function remember(record) {
  const fragment = await fragmentOf(texts());
  const address = location.pathname + location.search + fragment;
  if (record && fragment !== location.hash) history.pushState((store.lastPlace = ++store.place), "", address);
  else history.replaceState(store.place, "", address);
}

/** Takes decisions from a link or a file, which may be older than the model. */
export async function restore(decisions, options) {
  try {
    if (await propose(decisions, options)) return;
  } catch (error) {
    if (error.status !== 422) throw error;
  }
  const { status, kept, dropped, error } = await ask("restore", { decisions });
  if (status !== "ok") throw new Error(error);
  await propose(kept, options);
  const details = dropped.slice(0, 20).map(({ decision, reason }) => `${decision}: ${reason}`);
  if (dropped.length > details.length) details.push(`and ${dropped.length - details.length} more`);
  notify("Some saved choices are no longer possible, and were left out.", { details });
}

function readAddress() {
  const { hash } = location;
  // An address that was typed or pasted is a new entry, with no place yet.
  const place = history.state ?? (store.state ? (store.lastPlace = store.place + 1) : 0);
  return step(async () => {
    store.place = place;
    store.lastPlace = Math.max(store.lastPlace, place);
    const decisions = await decisionsIn(hash).catch(() => null);
    await restore(decisions ?? [], { record: false });
    if (!decisions) notify("This link is damaged or cut short, so its choices could not be read.");
  });
}

export async function start() {
  addEventListener("popstate", readAddress);
  await readAddress();
  if (store.decisions.length && catalogue.items.some(isNumber)) {
    // Only the scale of the bars depends on this.
    await ask("domains", { timeout: 2 }).then(learnScales, () => {});
    store.onChange();
  }
}
