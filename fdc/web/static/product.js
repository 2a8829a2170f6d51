// Views of the current product that the panel and the summary share.

import { fullLabel, spaced } from "./catalogue.js";
import { h, redrawn } from "./dom.js";
import { showNumber, showRange, showValue } from "./wording.js";

/** A total in the current product, or its range while there is none. */
export function priceText(shop, item = shop.catalogue.totals[0]) {
  const value = shop.current(item);
  if (value !== null) return showNumber(shop, item, value);
  return shop.priced ? "…" : showRange(shop, item, true);
}

/** The product's picture, painted in the first of its colours, with a dot for each of them. */
export function stageView(shop) {
  const { root, pictured, items } = shop.catalogue;
  if (!pictured && !root.image) return { element: h("div", { hidden: true }), update() {} };
  const coloured = items.filter((item) => item.looks?.some((look) => look.swatch));
  const member = (item) => item && shop.has(item) && item.members.get(shop.current(item));
  const image = h("img", { onerror: () => (element.hidden = true) });
  const dots = redrawn(
    h("div.dots", {}),
    () => coloured.map(member),
    () =>
      coloured
        .filter((item) => member(item)?.swatch)
        .slice(0, 6)
        .map((item) => {
          const title = `${fullLabel(item)}: ${member(item).label}`;
          const dot = h("span.swatch", { title, role: "img", "aria-label": title });
          dot.style.backgroundColor = member(item).swatch;
          return dot;
        }),
  );
  const element = h("div.stage", { hidden: true }, image, dots.element);
  let shown = null;
  function update() {
    dots.update();
    const look = member(pictured)?.image ? member(pictured) : root;
    const src = look.image && shop.api.picture(look.image, member(coloured[0])?.swatch);
    if (src === shown) return;
    shown = src;
    element.hidden = !src;
    if (src) Object.assign(image, { src, alt: look.label });
  }
  return { element, update };
}

export function missingView(shop, frame) {
  const link = (item) =>
    h("button.link", { onclick: () => frame.goTo(item) }, item.parent.instance ? fullLabel(item) : item.label);
  return redrawn(
    h("div.wanted", {}),
    () => [shop.missing.map(({ key }) => key).join("\n")],
    () => (shop.missing.length ? [h("span", {}, shop.locale.t("stillToAnswer")), shop.missing.map(link)] : []),
  );
}

export function notesView(shop) {
  const notes = () => shop.suggestion?.notes ?? [];
  return redrawn(
    h("div.notes", {}),
    () => [notes().join("\n")],
    () => notes().map((text) => h("p.note", {}, text)),
  );
}

/** The quote's lines and totals, and the root's other computed numbers. In `full`, with codes and the price. */
export function billView(shop, full) {
  const { t } = shop.locale;
  const { price, totals, byKey } = shop.catalogue;
  const row = (kind, label, amount, small) =>
    h(`tr.${kind}`, {}, h("th", { scope: "row" }, label, small && h("small", {}, small)), h("td", {}, amount));
  const amountOf = ({ key, amount, currency }) =>
    currency ? shop.locale.money(amount, currency) : showNumber(shop, byKey.get(key) ?? {}, amount);
  const line = (entry) => {
    const count = String(entry.quantity) === "1" ? "" : `${shop.locale.number(entry.quantity)}\u00a0×\u00a0`;
    return row("line", count + spaced(entry.label).replace(/\[(\d+)\]/g, " $1"), amountOf(entry), full && entry.code);
  };
  const view = redrawn(
    h("table.bill", { "aria-label": t("priceDetails") }),
    () => [shop.suggestion],
    () => {
      const [lines, sums] = [shop.quote?.lines ?? [], shop.quote?.totals ?? []];
      const listed = new Set([...lines, ...sums].map(({ key }) => key));
      const worthy = ({ amount, code }) => (full && code) || Number(amount) !== 0;
      const others = totals.filter((item) => !listed.has(item.key) && item !== price && shop.current(item) !== null);
      const rows = [
        lines.filter(worthy).map(line),
        sums
          .filter((entry) => entry.key !== price?.key && worthy(entry))
          .map((entry) => row("sum", spaced(entry.label), amountOf(entry))),
        price && shop.current(price) !== null ? [row("grand", price.label, priceText(shop))] : [],
        others.map((item) => row("other", item.label, showValue(shop, item, shop.current(item)))),
      ];
      return rows.filter((group) => group.length).map((group) => h("tbody", {}, group));
    },
  );
  return { element: view.element, update: () => (view.update(), view.element.classList.toggle("old", !shop.fresh)) };
}
