// Finds features and attributes by name, description or member, and shows them with their usual controls.

import { attributeView } from "./attributes.js";
import { ancestors, isFeature } from "./catalogue.js";
import { folded, h, paged, together } from "./dom.js";
import { featureView } from "./features.js";

function textOf(item) {
  const members = [...(item.members?.values() ?? [])].flatMap(({ value, label }) => [value, label]);
  return (item.findText ??= folded([item.label, item.key, item.description, ...members].join(" ")));
}

export function resultsView(shop, query) {
  const { t } = shop.locale;
  const words = folded(query).split(/\s+/);
  const matches = shop.catalogue.items.filter(
    (item) => item.parent && !(item.derived && item.line) && words.every((word) => textOf(item).includes(word)),
  );
  const named = new Set(matches.filter((item) => folded(item.label).includes(folded(query))));
  const list = paged(
    shop,
    [...named, ...matches.filter((item) => !named.has(item))],
    (item) => resultView(shop, item),
    30,
  );
  const count = matches.length ? t("matches", { count: matches.length }) : t("noMatch", { query });
  return together(
    h("section.card", {}, h(shop.page ? "h2.name" : "h3.name", {}, h("span", { role: "status" }, count))),
    [list],
  );
}

function resultView(shop, item) {
  const path = ancestors(item)
    .slice(0, -1)
    .reverse()
    .map((above) => above.label);
  const shown = path.length > 3 ? ["…", ...path.slice(-3)] : path;
  const view = isFeature(item) ? featureView(shop, item, { found: true }) : attributeView(shop, item);
  return together(h("div.result", {}, shown.length && h("p.path", {}, shown.join(" › "))), [view]);
}
