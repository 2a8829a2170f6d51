// The last step: the whole product in words, its price line by line, and the quote to take away or submit.

import { download } from "./actions.js";
import { ancestors, isFeature } from "./catalogue.js";
import { picture } from "./controls.js";
import { h, paged, redrawn, together } from "./dom.js";
import { billView, missingView, notesView, stageView } from "./product.js";
import { sectionOf } from "./sections.js";
import { showValue } from "./wording.js";

export function summaryView(shop, frame, sections) {
  const { t } = shop.locale;
  const [heading, subheading] = shop.page ? ["h2", "h3"] : ["h3", "h4"];
  const ready = () => shop.fresh && !shop.missing.length;
  const guarded = (act) => () =>
    shop.missing.length ? frame.goTo(shop.missing[0]) : ready() && !shop.waiting && act();
  const file = (format, kind, text) =>
    h(
      kind,
      {
        onclick: guarded(() => download(shop, `quote.${format}`)),
        "aria-label": t("quoteAs", { format: format.toUpperCase() }),
      },
      text ?? format.toUpperCase(),
    );
  const buttons = [
    !shop.page &&
      h("button.primary.wide", { onclick: guarded(() => shop.emit("fdc-submit")) }, shop.submitLabel ?? t("submit")),
    file("pdf", shop.page ? "button.primary.wide" : "button.wide", t("quoteAs", { format: "PDF" })),
    ...["html", "csv", "json"].map((format) => file(format, "button")),
  ].filter(Boolean);

  function block([section, items]) {
    const change = h(
      "button.quiet",
      { onclick: () => frame.goTo(section.items[0]), "aria-label": `${t("change")} ${section.title}` },
      t("change"),
    );
    const rows = paged(shop, items, (item) => ({ element: choiceRow(shop, item) }));
    return {
      element: h(
        "div.block",
        {},
        h("div.heading", {}, h(`${subheading}.name`, {}, section.title), h("span.gap", {}), change),
        rows.element,
      ),
    };
  }

  const chosen = redrawn(
    h("div", {}),
    () => [shop.suggestion, shop.fresh],
    () => {
      const items = shop.catalogue.items.filter((item) => isListed(shop, item));
      const blocks = [...Map.groupBy(items, (item) => sectionOf(sections, item))].filter(([section]) => section);
      return paged(shop, blocks, block, 30).element;
    },
  );
  const title = h(`${heading}.name`, {}, t("summary"));
  const left = together(h("section.card", { tabIndex: -1 }, title), [stageView(shop), chosen]);
  const actions = {
    element: h("div.buttons.even", {}, buttons),
    update: () => buttons.forEach((button) => (button.ariaDisabled = !ready())),
  };
  const caption = h(`${heading}.name`, {}, t("yourQuote"));
  const right = together(h("section.card.offer", { tabIndex: -1 }, caption), [
    billView(shop, true),
    notesView(shop),
    missingView(shop, frame),
    actions,
  ]);
  return together(h("div", { id: "review" }), [left, right]);
}

function isListed(shop, item) {
  if (!item.parent || item.derived || !shop.has(item)) return false;
  if (isFeature(item))
    return item.instance ? !item.inside.some((one) => isListed(shop, one)) : !(item.mandatory && item.inside.length);
  return item.secret
    ? shop.decided.has(item)
    : shop.current(item) !== null && (shop.current(item) !== false || item.required);
}

function choiceRow(shop, item) {
  const { t } = shop.locale;
  const [value, missing] = [shop.current(item), shop.missing.includes(item)];
  const instances = ancestors(item)
    .filter((above) => above.instance)
    .reverse()
    .map((above) => above.label);
  // A pick from a group is the answer to its parent.
  const picked = item.group && item.parent.parent && !item.parent.instance;
  const label = [...instances, picked ? item.parent.label : item.label].join(" › ");
  const text = missing ? t("pleaseAnswer") : picked ? item.label : showValue(shop, item, value);
  const swatch = !missing && picture(shop, { swatch: (item.members?.get(value) ?? item).swatch });
  const suggested = !missing && shop.certain(item) === null && h("small", {}, t("suggested"));
  return h(
    "div.fact",
    {},
    h("span", {}, label),
    h("span.value", {}, suggested, swatch, h(missing ? "span.demand" : "span", {}, text)),
  );
}
