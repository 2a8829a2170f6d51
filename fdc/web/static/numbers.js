// A number with too many values for tiles: a field and a slider, and the rarer things to do with it.

import { choose, finish, why } from "./actions.js";
import { bar } from "./bar.js";
import { fullLabel } from "./catalogue.js";
import { aside, numberField } from "./controls.js";
import { h, setText, together } from "./dom.js";
import { fromSteps, hull, less, listed, steps } from "./values.js";
import { showRange, showSpan } from "./wording.js";

const MOST_STEPS = 100;

export function numberView(shop, item, heading) {
  const range = h("span.range", {});
  heading.querySelector(".gap").after(range);
  const parts = item.derived ? [] : [entryView(shop, item)];
  if (!shop.priced) {
    const more = moreAbout(shop, item, item.derived ? [">=", "<=", "="] : [">=", "<="]);
    heading.append(more.toggle);
    parts.push(more);
  }
  const view = together(h("div", {}), parts);
  function update() {
    view.update();
    // Beside a typed number, a customer wants to know what else could be typed.
    const scale = shop.priced && shop.decided.has(item) && (shop.scales.get(item) ?? hull(item.values));
    setText(range, scale ? showSpan(shop, item, scale) : showRange(shop, item, shop.priced));
  }
  return { element: view.element, update };
}

function entryView(shop, item) {
  const { t } = shop.locale;
  const field = numberField(shop, item, "=", t("value"));
  const pick = (value) => choose(shop, item, `${item.spelling} = ${value}`);
  // A decided number has one valid value, to which every move would snap back.
  const runs = () => (shop.decided.has(item) || !shop.possible(item).length ? item.values : shop.possible(item));
  const shown = () => (shop.missing.includes(item) ? null : shop.current(item));
  const preview = (value) => (field.input.value = shop.locale.typed(value));
  // Quick clicks count on from each other, though the server has yet to answer.
  let asked = null;

  function move(stride) {
    const [from, ends] = [(shop.waiting && asked) || shown(), hull(runs())];
    if (from === null) return pick((asked = ends[0]));
    const next = fromSteps(steps(from) + BigInt(stride), ends[0]);
    const ahead = runs().filter(([low, high]) => (stride > 0 ? !less(high, next) : !less(next, low)));
    const edge = hull(ahead)?.[stride > 0 ? 0 : 1];
    if (edge === undefined) return;
    preview((asked = (stride > 0 ? less(next, edge) : less(edge, next)) ? edge : next));
    pick(asked);
  }

  field.input.onkeydown = (event) => {
    const stride = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (stride) (event.preventDefault(), move(stride));
  };
  const element = h("div.entry", {});
  const stepper = (sign, word, stride) =>
    h("button.step", { onclick: () => move(stride), "aria-label": t(word, { name: fullLabel(item) }) }, sign);
  if (shop.priced && listed(item.values, MOST_STEPS)) {
    field.element.querySelector(".well").prepend(stepper("−", "decrease", -1));
    field.element.querySelector(".well").append(stepper("+", "increase", 1));
    // A label would pass its clicks to the first button.
    field.element.querySelector("label").replaceWith(field.element.querySelector(".well"));
  }
  const view = together(element, [field, bar(shop, item, { runs, shown, preview, pick })]);
  function update() {
    view.update();
    const value = shown();
    field.input.placeholder = value === null ? (item.required ? "" : t("any")) : shop.locale.typed(value);
    element.dataset.state = shop.decided.get(item)?.some(({ operator }) => operator === "=")
      ? "chosen"
      : value === null
        ? "open"
        : "suggested";
  }
  return { element, update };
}

export function limitField(shop, item, operator) {
  return numberField(
    shop,
    item,
    operator,
    shop.locale.t({ ">=": "atLeast", "<=": "atMost", "=": "exactly" }[operator]),
  );
}

/** Limits, optima and the reason. They are built when first opened. */
export function moreAbout(shop, item, operators, goals = true) {
  const element = h("div.extras", { hidden: true });
  let view = null;
  const toggle = aside(shop, "moreAbout", item, () => {
    if (!view) {
      view = together(
        element,
        operators.map((operator) => limitField(shop, item, operator)),
      );
      const reason = h("button", { onclick: () => why(shop, item) }, shop.locale.t("why"));
      element.append(h("div.buttons", {}, goals && goalButtons(shop, item), reason));
      view.update();
    }
    element.hidden = !element.hidden;
    toggle.ariaExpanded = !element.hidden;
  });
  toggle.ariaExpanded = false;
  return { element, toggle, update: () => view?.update() };
}

export function goalButtons(shop, item) {
  const { t } = shop.locale;
  const button = (word, goal) =>
    h("button", { onclick: () => finish(shop, goal), title: t(`${word}Hint`, { name: item.label }) }, t(word));
  return [button("lowest", { minimize: item.spelling }), button("highest", { maximize: item.spelling })];
}
