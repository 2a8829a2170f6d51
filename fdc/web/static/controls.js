// Small controls that features, attributes and totals share.

import { decide, retract } from "./actions.js";
import { fullLabel } from "./catalogue.js";
import { h } from "./dom.js";
import { store } from "./store.js";
import { readNumber } from "./values.js";

const STRIDES = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };

/** A button in the margin of an item. Its name for a screen reader says which item. */
export function aside(text, item, onclick) {
  return h("button.quiet", { onclick, "aria-label": `${text} ${fullLabel(item)}` }, text);
}

export const clearButton = (item) => aside("Clear", item, () => retract((decision) => decision.item === item));

/** Arrow keys move between radio buttons without choosing, since each choice is a step and may be refused. */
export function browseRadios(event) {
  const stride = STRIDES[event.key];
  if (!stride || event.altKey || event.metaKey || event.target.type !== "radio") return;
  event.preventDefault();
  const radios = [...document.getElementsByName(event.target.name)];
  radios.at((radios.indexOf(event.target) + stride) % radios.length).focus();
}

/** The field for the decision `item operator NUMBER`. Emptying it takes that decision back. */
export function numberField(item, operator, label) {
  const isOwn = (decision) => decision.item === item && decision.operator === operator;
  const input = h("input", { autocomplete: "off", placeholder: "Any", "aria-label": `${fullLabel(item)}: ${label}` });
  // The decimal keypad of a phone has no minus sign.
  if (Number(item.values[0]?.[0]) >= 0) input.inputMode = "decimal";
  let edited = false;
  input.oninput = () => {
    edited = true;
    input.setCustomValidity("");
  };
  input.onchange = () => {
    const number = readNumber(input.value);
    if (number === null && input.value.trim()) {
      input.setCustomValidity("Write a number such as 1200 or 9.95.");
      input.reportValidity();
      return;
    }
    edited = false;
    if (number === null) retract(isOwn);
    else decide(item, `${item.spelling} ${operator} ${number}`);
  };
  input.onblur = () => {
    edited = false;
    input.setCustomValidity("");
    update();
  };
  function update() {
    if (!edited && !store.waiting) input.value = store.decided.get(item)?.find(isOwn)?.value ?? "";
  }
  return { element: h("label.field", {}, h("span", {}, label), input), input, update };
}
