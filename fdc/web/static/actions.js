// What the controls do. They only add and drop decisions; the server says what follows from them.

import { ask } from "./api.js";
import { ancestors, isFeature, isRadio } from "./catalogue.js";
import { notify } from "./dom.js";
import { showReason } from "./reason.js";
import { propose, restore, step, store, texts } from "./store.js";
import { decisionOn } from "./values.js";

const keeping = (drop) => store.decisions.filter((decision) => !drop(decision));
const selects = ({ item, negated }) => isFeature(item) && !negated;
const within = (item, top) => item === top || ancestors(item).includes(top);

/** Makes a decision in place of those that `drop` picks, or shows why it cannot be made. */
export function decide(item, text, drop = () => false) {
  return step(async () => {
    const standing = keeping(drop);
    if (await propose([...texts(standing), text], { focus: item.key })) return;
    offer(item, standing, await ask("explain", { decisions: texts(standing), decision: text }), true);
  });
}

export const retract = (drop) => step(() => propose(texts(keeping(drop))));

/** Picks the decisions that selecting a feature replaces: those for the other radio buttons on its way. */
export function rivalsOf(feature) {
  const way = [feature, ...ancestors(feature)];
  const groups = new Set(way.filter(isRadio).map((above) => above.group));
  return (decision) => {
    if (!selects(decision)) return decision.negated && isFeature(decision.item) && way.includes(decision.item);
    return [decision.item, ...ancestors(decision.item)].some((top) => groups.has(top.group) && !way.includes(top));
  };
}

export const select = (feature) => decide(feature, feature.spelling, rivalsOf(feature));
export const exclude = (feature) => decide(feature, `not ${feature.spelling}`);

/** Takes back whatever selected the feature or something in it. If nothing did, tries to do without it. */
export function unselect(feature) {
  const own = (decision) => selects(decision) && within(decision.item, feature);
  return store.decisions.some(own) ? retract(own) : exclude(feature);
}

export function why(item) {
  return step(async () => {
    offer(item, store.decisions, await ask("why", { decisions: texts(), question: item.spelling }), false);
  });
}

function offer(item, standing, answer, refused) {
  if (answer.status !== "ok") throw new Error(answer.error);
  const wish = answer.wish && decisionOn(item, answer.wish);
  const kept = new Set(texts(standing));
  const apply = (text, keys) =>
    decide(item, text, (decision) => !kept.has(decision.text) || keys.includes(decision.item.key));
  showReason({ item, answer, standing, wish, refused, apply });
}

let finished = { from: [], to: null };

/** Decides all the rest. `goal` is `{complete: true}`, `{minimize: KEY}` or `{maximize: KEY}`. */
export function finish(goal) {
  return step(async () => {
    // "Highest" straight after "Lowest" means another way to finish, as nothing is left open by then.
    const from = finished.to === store.decisions ? finished.from : texts();
    store.search = new AbortController();
    store.onChange();
    const answer = await ask("solve", { decisions: from, adopt: true, ...goal }, store.search.signal).finally(
      () => (store.search = null),
    );
    if (!answer.decisions) throw new Error(answer.error ?? "there is no product");
    await propose(answer.decisions);
    finished = { from, to: store.decisions };
    if (answer.optimal === false) notify("This is the best that was found in the time. A better one may exist.");
  });
}

export function openFile(file) {
  return step(async () => {
    const saved = await new Response(file).json().catch(() => null);
    if (saved?.format > 1) throw new Error(`the file ${file.name} was saved by a newer version`);
    if (saved?.format !== 1 || !Array.isArray(saved.decisions)) {
      throw new Error(`the file ${file.name} is not a saved configuration`);
    }
    await restore(saved.decisions);
  });
}
