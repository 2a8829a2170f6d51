// The view of an attribute: buttons for a few values, or fields and a bar for a number.

import { decide, finish, why } from "./actions.js";
import { bar } from "./bar.js";
import { isNumber } from "./catalogue.js";
import { aside, clearButton, numberField } from "./controls.js";
import { h, paged, setText, together, uniqueId } from "./dom.js";
import { known, possible, store, undecided } from "./store.js";
import { contains, hull, listed, showRuns, showSpan, showValue } from "./values.js";

const MOST_BUTTONS = 8;

export function attributeView(item) {
  const values = isNumber(item) ? listed(item.values, item.derived ? 0 : MOST_BUTTONS) : item.values;
  const id = uniqueId();
  const clear = clearButton(item);
  const reason = aside("Why?", item, () => why(item));
  const element = h(
    "div.attribute",
    { role: "group", "aria-labelledby": id, "data-key": item.key },
    h("div.heading", {}, h("span.name", { id }, item.label), clear, values && reason),
    item.description && h("p.description", {}, item.description),
  );
  const control = values ? buttons(item, values) : number(item, element.firstChild);
  element.append(control.element);
  element.classList.toggle("derived", !values && Boolean(item.derived));
  function update() {
    control.update();
    clear.hidden = !store.decided.has(item);
    reason.hidden = !clear.hidden || !element.querySelector('[data-state="impossible"]');
  }
  return { element, update };
}

function buttons(item, values) {
  const name = uniqueId();
  const has = (domain, value) => (isNumber(item) ? contains(domain, value) : domain.includes(value));
  const list = paged(item.type === "bool" ? [true, false] : values, (value) => {
    const text = `${item.spelling} = ${item.spellings?.[values.indexOf(value)] ?? value}`;
    const input = h("input", { type: "radio", name, onclick: () => decide(item, text) });
    const note = h("span.unseen", {});
    const element = h("label.chip", {}, input, h("span", {}, showValue(item, value)), note);
    function update() {
      const all = possible(item);
      const only = has(all, value) && all.length === 1 && (!isNumber(item) || all[0][0] === all[0][1]);
      const decided = store.decided.get(item)?.some(({ operator }) => operator === "=");
      let state = has(known(item), value) ? "open" : has(undecided(item), value) ? "unchecked" : "impossible";
      if (only) state = decided ? "chosen" : "required";
      // Another value would replace the decided one, so it is not ruled out by it.
      else if (decided) state = "other";
      element.dataset.state = state;
      setText(note, { impossible: " (not available)", required: " (required)" }[state] ?? "");
      if (!store.waiting) input.checked = only;
    }
    return { element, update };
  });
  list.element.className = "chips";
  return list;
}

/** What is known of a number, in a few words. */
export function numberText(item, brief) {
  const ends = hull(possible(item));
  if (!undecided(item).length && !brief) return showRuns(known(item), item.unit);
  const sure = String(hull(known(item))) === String(ends);
  return `${sure || ends[0] === ends[1] ? "" : "within "}${showSpan(ends, item.unit)}`;
}

/** The rarer things to do with a number. They are built when first opened. */
export function moreAbout(item, fields, goals = true) {
  const element = h("div.extras", { hidden: true });
  let view = null;
  const toggle = aside("More", item, () => {
    if (!view) {
      view = together(element, fields.map(([operator, label]) => numberField(item, operator, label)));
      element.append(h("div.buttons", {}, goals && goalButtons(item), h("button", { onclick: () => why(item) }, "Why?")));
      view.update();
    }
    element.hidden = !element.hidden;
    toggle.ariaExpanded = !element.hidden;
  });
  toggle.ariaExpanded = false;
  return { element, toggle, update: () => view?.update() };
}

export function goalButtons(item) {
  const button = (text, goal) =>
    h("button", { onclick: () => finish(goal), title: `Choose the rest for the ${text.toLowerCase()} ${item.label}` }, text);
  return [button("Lowest", { minimize: item.spelling }), button("Highest", { maximize: item.spelling })];
}

function number(item, heading) {
  const range = h("span.range", {});
  const limits = [[">=", "At least"], ["<=", "At most"]];
  const more = moreAbout(item, item.derived ? [...limits, ["=", "Exactly"]] : limits);
  heading.firstChild.after(range);
  heading.append(more.toggle);
  const parts = [more];
  if (!item.derived) {
    const pick = (value) => decide(item, `${item.spelling} = ${value}`);
    parts.unshift(together(h("div.entry", {}), [numberField(item, "=", "Value"), bar(item, pick)]));
  }
  const view = together(h("div", {}), parts);
  function update() {
    view.update();
    setText(range, numberText(item, false));
  }
  return { element: view.element, update };
}
