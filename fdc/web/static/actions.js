// What the controls do. They only add and drop decisions; the server says what follows from them.

import { ancestors, isFeature, isRadio, within } from "./catalogue.js";
import { showReason } from "./reason.js";
import { decisionOn } from "./values.js";

const selects = ({ item, negated }) => isFeature(item) && !negated;
const dropping = (drop) => (decisions) => decisions.filter((decision) => !drop(decision));

/** Chooses a value, or shows why it cannot be chosen. `revise` may first change the decisions that stand. */
export function choose(shop, item, text, revise = (decisions) => decisions) {
  return shop.step(() => tryChoosing(shop, item, text, revise(shop.decisions)));
}

export async function tryChoosing(shop, item, text, standing) {
  const decisions = shop.texts(standing);
  if (await shop.propose(decisions, { choose: text, item })) return;
  offer(shop, item, standing, await shop.api.ask("api/explain", { decisions, decision: text, choosing: true }), true);
}

export const retract = (shop, drop) => shop.step(() => shop.propose(shop.texts(dropping(drop)(shop.decisions))));

/** Picks the decisions that stand in a feature's way in the tree: those for the other radio buttons above it. */
export function rivalsOf(feature) {
  const way = [feature, ...ancestors(feature)];
  const groups = new Set(way.filter(isRadio).map((above) => above.group));
  return (decision) => {
    if (!selects(decision)) return decision.negated && isFeature(decision.item) && way.includes(decision.item);
    return [decision.item, ...ancestors(decision.item)].some((top) => groups.has(top.group) && !way.includes(top));
  };
}

/** A click beside a figure does just what the figure assumed. Without one, it also clears its own way. */
function toggle(shop, feature, value, drop) {
  const figured = shop.priced && shop.figure(feature, value) !== null;
  return choose(shop, feature, `${value ? "" : "not "}${feature.spelling}`, figured ? undefined : dropping(drop));
}

export const select = (shop, feature) => toggle(shop, feature, true, rivalsOf(feature));
export const exclude = (shop, feature) =>
  toggle(shop, feature, false, (decision) => (feature.instance || selects(decision)) && within(decision.item, feature));

/** Without a price, unticking takes back whatever selected the feature or something in it. */
export function unselect(shop, feature) {
  const own = (decision) => selects(decision) && within(decision.item, feature);
  return !shop.priced && shop.decisions.some(own) ? retract(shop, own) : exclude(shop, feature);
}

/** Removes one of a repeated feature's instances. The decisions on those after it move up by one. */
export function removeInstance(shop, gone, last) {
  if (gone === last) return exclude(shop, last);
  const moved = (decision) => {
    const top = gone.instances.find((instance) => within(decision.item, instance));
    if (!top || top.instance < gone.instance) return decision;
    if (top === gone) return [];
    const before = gone.instances[top.instance - 2];
    const item = shop.catalogue.byKey.get(decision.item.key.replace(top.key, () => before.key));
    return item
      ? decisionOn(
          item,
          decision.text.replace(decision.item.spelling, () => item.spelling),
        )
      : [];
  };
  return choose(shop, last, `not ${last.spelling}`, (decisions) => decisions.flatMap(moved));
}

export function why(shop, item) {
  return shop.step(async () => {
    const answer = await shop.api.ask("api/why", { decisions: shop.texts(), question: item.spelling });
    offer(shop, item, shop.decisions, answer, false);
  });
}

function offer(shop, item, standing, answer, refused) {
  if (answer.status !== "ok") throw new Error(answer.error);
  const wish = answer.wish && decisionOn(item, answer.wish);
  const apply = (text, keys, extra = []) =>
    choose(shop, item, text, () => [...standing.filter((decision) => !keys.includes(decision.item.key)), ...extra]);
  showReason(shop, { item, answer, standing, wish, refused, apply });
}

/** Decides all the rest. `goal` is `{complete: true}`, `{minimize: KEY}` or `{maximize: KEY}`. */
export function finish(shop, goal) {
  return shop.step(async () => {
    // "Highest" straight after "Lowest" means another way to finish, as nothing is left open by then.
    const from = shop.finished?.to === shop.decisions ? shop.finished.from : shop.texts();
    shop.search = new AbortController();
    shop.onChange();
    const answer = await shop.api
      .ask("api/solve", { decisions: from, adopt: true, ...goal }, shop.search.signal)
      .finally(() => (shop.search = null));
    if (!answer.decisions) throw new Error(answer.error ?? "there is no product");
    await shop.propose(answer.decisions);
    shop.finished = { from, to: shop.decisions };
    if (answer.optimal === false) shop.notify(shop.locale.t("notOptimal"));
  });
}

export function download(shop, name) {
  const { tag, language } = shop.locale;
  const ask = (locale) => shop.api.download(name, { decisions: shop.texts(), locale });
  // A browser can pair any language with any region, and the server knows only the usual pairs.
  return shop.step(() => ask(tag).catch((error) => (error.status === 422 ? ask(language) : Promise.reject(error))));
}

export function openFile(shop, file) {
  return shop.step(async () => {
    const bytes = new Uint8Array(await file.arrayBuffer());
    const content = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
    await shop.keep(await shop.api.ask("api/open", { name: file.name, content }));
  });
}
