// Says what a step brought about besides itself, leaving out what the tree makes obvious.

import { catalogue, fullLabel, isFeature, isNumber, isRadio } from "./catalogue.js";
import { certain, possible } from "./store.js";
import { listing, showValue } from "./values.js";

/** `state` is the current one. */
export function changes(before, state) {
  const decided = new Set([...before.decided, ...state.decided]);
  const [wasObvious, isObvious] = [before, state].map(obviouslyOut);
  const [added, lost, back] = [[], [], []];
  for (const item of catalogue.items) {
    if (decided.has(item.key) || isNumber(item) || item.mandatory) continue;
    if (!isFeature(item)) {
      const left = possible(item);
      const gone = before.domains[item.key].filter((value) => !left.includes(value));
      const named = (values) => `${fullLabel(item)} (${values.map((value) => showValue(item, value)).join(", ")})`;
      if (gone.length && left.length === 1) added.push(named(left));
      else if (gone.length) lost.push(named(gone));
      continue;
    }
    const [was, now] = [certain(item, before), certain(item, state)];
    if (was === now) continue;
    if (now && !item.children.some((child) => certain(child) && !child.mandatory)) added.push(fullLabel(item));
    else if (now === false && !isObvious(item)) lost.push(fullLabel(item));
    else if (was === false && state.domains[item.key].length === 2 && !wasObvious(item)) back.push(fullLabel(item));
  }
  return Object.entries({ "Comes with it": added, "No longer available": lost, "Available again": back })
    .filter(([, names]) => names.length)
    .map(([what, names]) => `${what}: ${listing(names)}.`)
    .join("\n");
}

/** Tells whether a feature is out merely because its parent is, or another radio button is on. */
function obviouslyOut(state) {
  const taken = new Set(catalogue.items.filter((item) => item.group && certain(item, state)).map((item) => item.group));
  return (feature) => certain(feature.parent ?? feature, state) === false || (isRadio(feature) && taken.has(feature.group));
}
