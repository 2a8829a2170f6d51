// The panel that is always in view: the product's picture and price, and the decisions.

import { download, finish, openFile, retract } from "./actions.js";
import { bar } from "./bar.js";
import { isMoney } from "./catalogue.js";
import { changes } from "./changes.js";
import { numberField } from "./controls.js";
import { firstControl, h, paged, redrawn, setText, together } from "./dom.js";
import { goalButtons, limitField, moreAbout } from "./numbers.js";
import { billView, missingView, notesView, priceText, stageView } from "./product.js";
import { showDecision, showRange } from "./wording.js";

/** `frame` can `goTo` an item and `review` the product. */
export function panelView(shop, frame) {
  const said = redrawn(
    h("p", { id: "changes" }),
    () => [shop.state, shop.priced && shop.suggestion],
    () => changes(shop),
  );
  const review = h(
    shop.priced ? "button.primary.wide.review" : "button.wide.review",
    { onclick: frame.review },
    shop.locale.t(shop.priced ? "review" : "summary"),
  );
  const main = (shop.priced ? priceParts : totalParts)(shop, [missingView(shop, frame), said, notesView(shop)], {
    element: review,
  });
  const view = together(h("div", { id: "details" }), [stageView(shop), ...main, decisionsView(shop)]);
  return { ...view, said: said.element };
}

function priceParts(shop, remarks, review) {
  const { t } = shop.locale;
  const { price, totals } = shop.catalogue;
  const [value, estimate] = [h("strong.value", { id: "price" }), h("span.badge", {}, t("estimate"))];
  const again = h("button", { onclick: () => (shop.resume(), shop.onChange()) }, t("tryAgain"));
  const head = h(
    "div.total.main",
    { "data-key": price.key },
    h("div.heading", {}, h("span.name", {}, price.label), estimate),
    value,
    again,
  );
  function update() {
    setText(value, priceText(shop));
    value.classList.toggle("old", !shop.fresh);
    estimate.hidden = !shop.missing.length;
    again.hidden = shop.fresh || shop.streaming || shop.waiting > 0;
  }
  const budget = numberField(shop, price, "<=", t("budget"));
  budget.input.placeholder = t("noLimit");
  const limits = totals
    .filter((item) => !item.money && item !== price)
    .map((item) =>
      together(h("div.extras", {}, h("span.name", {}, item.label)), [
        limitField(shop, item, ">="),
        limitField(shop, item, "<="),
      ]),
    );
  const folder = (word, open, views) => together(h("details", { open }, h("summary", {}, t(word))), views);
  return [
    together(h("div.part", {}), [{ element: head, update }, ...remarks, review]),
    folder("priceDetails", true, [billView(shop, false)]),
    folder(
      limits.length ? "budgetAndLimits" : "budget",
      totals.some((item) => shop.decided.has(item)),
      [budget, ...limits],
    ),
  ];
}

function totalParts(shop, remarks, review) {
  const { t } = shop.locale;
  const status = h("p", { id: "status", role: "status" });
  const complete = h("button.primary.wide", {
    onclick: () => (shop.search ? shop.search.abort() : finish(shop, { complete: true })),
  });
  const file = (format) =>
    h(
      format === "csv" ? "button.primary" : "button",
      { onclick: () => download(shop, `product.${format}`) },
      t("downloadAs", { format: format.toUpperCase() }),
    );
  const downloads = h("div.buttons.even", {}, file("csv"), file("json"));
  let [counted, open] = [null, true];
  function update() {
    if (counted !== shop.state)
      open = shop.catalogue.items.some((item) => shop.certain(item) === null && shop.possible(item).length);
    counted = shop.state;
    const hadFocus = complete.matches(":focus");
    [complete.hidden, downloads.hidden] = [!open, open];
    if (hadFocus && !open) downloads.firstChild.focus();
    status.classList.toggle("finished", !open);
    setText(complete, t(shop.search ? "stopLooking" : "chooseRest"));
    const unsure = !shop.state.ready && (shop.streaming ? "checking" : "unchecked");
    setText(status, t(shop.search ? "looking" : unsure || (open ? "noDeadEnd" : "complete")));
  }
  const totals = shop.catalogue.totals.map((item, rank) => totalView(shop, item, rank === 0));
  const parts = [{ element: status, update }, ...remarks, { element: complete }, { element: downloads }, review];
  return [...(totals.length ? [together(h("div.part", {}), totals)] : []), together(h("div.part", {}), parts)];
}

/** The value in the current product, and the range that the decisions leave. */
function totalView(shop, item, main) {
  const { t } = shop.locale;
  const [value, range] = [h(main ? "strong.value" : "span.value", {}), h("p.range", {})];
  const more = moreAbout(shop, item, [...(main ? [] : ["<="]), ">=", "="], !main);
  const heading = h("div.heading", {}, h("span.name", {}, item.label), h("span.gap", {}), !main && value, more.toggle);
  const parts = [bar(shop, item), { element: range }, more];
  if (main) {
    const budget = numberField(shop, item, "<=", t(isMoney(item) ? "budget" : "atMost"));
    budget.input.placeholder = t("noLimit");
    parts.splice(2, 0, {
      element: h("div.budget", {}, budget.element, goalButtons(shop, item)),
      update: budget.update,
    });
  }
  const view = together(
    h(main ? "div.total.main" : "div.total", { "data-key": item.key }, heading, main && value),
    parts,
  );
  function update() {
    view.update();
    setText(value, priceText(shop, item));
    const open = shop.certain(item) === null;
    value.classList.toggle("old", open && !shop.fresh);
    setText(range, open && shop.current(item) !== null ? t("possible", { range: showRange(shop, item, true) }) : "");
  }
  return { element: view.element, update };
}

function decisionsView(shop) {
  const { t } = shop.locale;
  const line = (decision) => {
    const text = showDecision(shop, decision);
    const onclick = () => retract(shop, (other) => other.text === decision.text);
    return {
      element: h(
        "div.decision",
        {},
        h("span", {}, text),
        h("button.quiet", { onclick, "aria-label": t("takeBack", { name: text }) }, "✕"),
      ),
    };
  };
  const list = redrawn(
    h("div", { id: "decisions" }),
    () => [shop.decisions],
    () =>
      shop.decisions.length ? paged(shop, shop.decisions, line, 40).element : h("p.description", {}, t("noneYet")),
  );
  const title = h("summary", {});
  const restart = h("button", { onclick: () => retract(shop, () => true) }, t("startAgain"));
  const file = h("input", { id: "file", type: "file", accept: ".json,.xml,.config,.csvconf,.csv", hidden: true });
  file.onchange = () => openFile(shop, file.files[0]).then(() => (file.value = ""));
  const buttons = h(
    "div.buttons",
    {},
    shop.page && h("button", { onclick: ({ target }) => share(shop, target) }, t("copyLink")),
    h("button", { onclick: () => download(shop, "configuration.json") }, t("save")),
    h("button", { onclick: () => file.click() }, t("open")),
    restart,
    file,
  );
  const element = h("details", { open: !shop.priced }, title, list.element, buttons);
  function update() {
    const hadFocus = list.element.matches(":focus-within") || restart.matches(":focus");
    list.update();
    restart.hidden = !shop.decisions.length;
    if (hadFocus && !(element.matches(":focus-within") && (!restart.hidden || !restart.matches(":focus"))))
      (firstControl(list.element) ?? title).focus();
    setText(title, shop.decisions.length ? t("yourChoicesCount", { count: shop.decisions.length }) : t("yourChoices"));
  }
  return { element, update };
}

async function share(shop, button) {
  const { t } = shop.locale;
  try {
    await navigator.clipboard.writeText(location.href);
    button.textContent = t("copied");
    setTimeout(() => (button.textContent = t("copyLink")), 2000);
  } catch {
    shop.notify(t("copyYourself"));
  }
}
