// Says what a step brought about besides itself, leaving out what the tree makes obvious.

import { fullLabel, isFeature, isNumber, isRadio, within } from "./catalogue.js";
import { showValue } from "./wording.js";

export function changes(shop) {
  if (!shop.before?.state) return "";
  return Object.entries(shop.priced ? ofProduct(shop) : ofDomains(shop))
    .filter(([, names]) => names.length)
    .map(([word, names]) => shop.locale.t(word, { names: shop.locale.listing(names) }))
    .join("\n");
}

/** What else is different in the product, and so in its price. */
function ofProduct(shop) {
  const { product: old, item: chosen } = shop.before;
  const [alsoAdded, alsoRemoved, alsoChanged] = [[], [], []];
  for (const item of old && shop.fresh && chosen ? shop.catalogue.items : []) {
    const [was, now] = [old[item.key], shop.suggestion.product[item.key]];
    const obvious = item.derived || within(chosen, item) || (isRadio(item) && !now) || shop.missing.includes(item);
    if (was === now || obvious || !old[item.parent.key] || !shop.has(item.parent)) continue;
    if (isFeature(item) || item.type === "bool") (now ? alsoAdded : alsoRemoved).push(fullLabel(item));
    else alsoChanged.push(`${item.label} (${showValue(shop, item, now)})`);
  }
  return { alsoAdded, alsoRemoved, alsoChanged };
}

function ofDomains(shop) {
  const [before, state] = [shop.before.state, shop.state];
  const decided = new Set([...before.decided, ...state.decided]);
  const [wasObvious, isObvious] = [before, state].map((one) => obviouslyOut(shop, one));
  const [alsoAdded, lost, back] = [[], [], []];
  for (const item of shop.catalogue.items) {
    if (decided.has(item.key) || isNumber(item) || item.mandatory) continue;
    if (!isFeature(item)) {
      const left = shop.possible(item);
      const gone = left.length ? before.domains[item.key].filter((value) => !left.includes(value)) : [];
      const named = (values) =>
        `${fullLabel(item)} (${values.map((value) => showValue(shop, item, value)).join(", ")})`;
      if (gone.length && left.length === 1) alsoAdded.push(named(left));
      else if (gone.length) lost.push(named(gone));
      continue;
    }
    const [was, now] = [shop.certain(item, before), shop.certain(item)];
    if (was === now) continue;
    if (now && !item.children.some((child) => shop.certain(child) && !child.mandatory)) alsoAdded.push(fullLabel(item));
    else if (now === false && !isObvious(item)) lost.push(fullLabel(item));
    else if (was === false && state.domains[item.key].length === 2 && !wasObvious(item)) back.push(fullLabel(item));
  }
  return { alsoAdded, lost, back };
}

/** Tells whether a feature is out merely because its parent is, or another radio button is on. */
function obviouslyOut(shop, state) {
  const picked = shop.catalogue.items.filter((item) => item.group && shop.certain(item, state));
  const taken = new Set(picked.map((item) => item.group));
  return (feature) =>
    shop.certain(feature.parent ?? feature, state) === false || (isRadio(feature) && taken.has(feature.group));
}
