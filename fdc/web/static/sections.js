// Cuts the root's contents into sections, which are cards on a wide screen and steps on a narrow one.

import { ancestors, isFeature } from "./catalogue.js";
import { h, together } from "./dom.js";
import { blockView, contents, featureView, insideView, isBlock } from "./features.js";

/** Each has a `title`, its `items`, and `view()` to build it. */
export function sectionsOf(shop) {
  const { root, written } = shop.catalogue;
  const { t } = shop.locale;
  const heading = shop.page ? "h2" : "h3";
  const all = contents(shop, root);
  const standsAlone = (item) => isFeature(item) && !item.group && (item.instances || contents(shop, item).length > 0);
  // An imported file's order says little, so there the loose options are gathered at the end.
  const rank = (item) => (standsAlone(item) ? 1 : isFeature(item) ? 2 : 0);
  const runs = [];
  for (const item of written ? all : all.toSorted((one, other) => rank(one) - rank(other))) {
    const last = runs.at(-1);
    const joins = standsAlone(item) ? !isBlock(item) : last && (!standsAlone(last[0]) || item.derived);
    if (item.group && !isBlock(item)) runs.find((run) => run.includes(item.group.members[0])).push(item);
    else if (joins) last.push(item);
    else runs.push([item]);
  }
  const sections = runs.map((items, at) => {
    const [first, ...others] = items.filter(isBlock);
    const named = standsAlone(first) || (!others.length && !first.group && !first.derived && written);
    const pair = written && others.length === 1 && ![first, ...others].some((item) => item.group || item.derived);
    const loose = pair
      ? shop.locale.listing([first.label, others[0].label])
      : t(at || isFeature(first) ? "options" : "general");
    const title = named ? (first.kind ?? first.label) : loose;
    const parts = () =>
      named
        ? [blockView(shop, first, { level: heading }), ...(others.length ? [insideView(shop, others)] : [])]
        : [{ element: h(`${heading}.name`, {}, title) }, insideView(shop, items)];
    return { title, items, view: () => together(h("section.card", { tabIndex: -1 }), parts()) };
  });
  if (!root.synthetic && !root.mandatory) {
    sections.unshift({
      title: root.label,
      items: [],
      view: () => together(h("section.card", { tabIndex: -1 }), [featureView(shop, root)]),
    });
  }
  return sections;
}

export function sectionOf(sections, item) {
  const top = [item, ...ancestors(item)].at(-2);
  return sections.find((section) => section.items.includes(top));
}
