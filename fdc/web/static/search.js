// Finds features and attributes by name, description or member, and shows them with their usual controls.

import { attributeView } from "./attributes.js";
import { ancestors, catalogue, isFeature } from "./catalogue.js";
import { h, paged, together } from "./dom.js";
import { featureView } from "./features.js";

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function textOf(item) {
  const members = item.type === "enum" ? item.values : [];
  return (item.searchText ??= folded([item.label, item.key, item.description, ...members].join(" ")));
}

export function resultsView(query) {
  const words = folded(query).split(/\s+/);
  const matches = catalogue.items.filter((item) => item.parent && words.every((word) => textOf(item).includes(word)));
  const named = new Set(matches.filter((item) => folded(item.label).includes(folded(query))));
  const list = paged([...named, ...matches.filter((item) => !named.has(item))], resultView, 30);
  const count = `${matches.length.toLocaleString("en")} ${matches.length === 1 ? "match" : "matches"}`;
  const heading = h("h2", { role: "status" }, matches.length ? count : `Nothing matches “${query}”`);
  return together(h("section.card", {}, heading), [list]);
}

function resultView(item) {
  const path = ancestors(item).slice(0, -1).reverse().map((above) => above.label);
  const shown = path.length > 3 ? ["…", ...path.slice(-3)] : path;
  const view = isFeature(item) ? featureView(item, { found: true }) : attributeView(item);
  return together(h("div.result", {}, shown.length && h("p.path", {}, shown.join(" › "))), [view]);
}
