// The view of an attribute: tiles for a few values, a field for a code or a number, or a computed fact.

import { choose, retract, tryChoosing, why } from "./actions.js";
import { fullLabel, isNumber } from "./catalogue.js";
import { aside, choiceList, clearButton, demand, LONG_LIST, picture, tile } from "./controls.js";
import { h, setText, together, uniqueId } from "./dom.js";
import { numberView } from "./numbers.js";
import { contains, listed } from "./values.js";
import { showValue } from "./wording.js";

const MOST_CHIPS = 8;

/** With `level`, its name is a heading. */
export function attributeView(shop, item, { level } = {}) {
  if (shop.priced && item.derived) return factView(shop, item);
  if (shop.priced && item.type === "bool" && !item.required && !level) return switchView(shop, item);
  const values = isNumber(item)
    ? listed(item.values, item.derived ? 0 : shop.priced ? LONG_LIST : MOST_CHIPS)
    : item.values;
  const id = uniqueId();
  const [clear, mark] = [clearButton(shop, item), demand(shop, item)];
  const reason = aside(shop, "why", item, () => why(shop, item));
  const now = h("span.now", {});
  const heading = h(
    "div.heading",
    {},
    h(`${level ?? "span"}.name`, { id }, item.label),
    now,
    mark.element,
    h("span.gap", {}),
    clear,
  );
  const element = h(
    "div.attribute",
    { role: "group", "aria-labelledby": id, "data-key": item.key },
    heading,
    item.description && h("p.description", {}, item.description),
    item.image && h("div.drawing", {}, picture(shop, item)),
  );
  const tiled = values && !item.secret;
  if (tiled && !shop.priced) heading.append(reason);
  const control = tiled
    ? tiles(shop, item, values)
    : item.secret
      ? codeField(shop, item)
      : numberView(shop, item, heading);
  element.append(control.element);
  element.classList.toggle("derived", !values && Boolean(item.derived));
  function update() {
    control.update();
    mark.update();
    element.classList.toggle("missing", !mark.element.hidden);
    clear.hidden = !shop.decided.has(item);
    reason.hidden = !clear.hidden || !element.querySelector('[data-state="impossible"]');
    // In a long list the current member may be out of sight.
    const current = tiled && values.length > LONG_LIST && mark.element.hidden ? shop.current(item) : null;
    setText(now, current === null ? "" : showValue(shop, item, current));
  }
  return { element, update };
}

function stateOf(shop, item, value) {
  const has = (domain) => (isNumber(item) ? contains(domain, value) : domain.includes(value));
  const same = (other) => other !== null && String(other) === String(value);
  const decided = shop.decided.get(item)?.some(({ operator }) => operator === "=");
  if (same(shop.certain(item))) return decided ? "chosen" : "required";
  const figure = shop.figure(item, value);
  // Another value would replace the decided one, so it is not ruled out by it.
  if (decided) return figure === null ? "impossible" : "other";
  if (same(shop.current(item)) && !shop.missing.includes(item)) return "suggested";
  if (has(shop.known(item)) || figure != null) return "open";
  return has(shop.undecided(item)) ? "unchecked" : "impossible";
}

function tiles(shop, item, values) {
  const name = uniqueId();
  const entries = item.members
    ? [...item.members.values()]
    : (item.type === "bool" ? [true, false] : values).map((value) => ({
        value,
        spelling: value,
        label: showValue(shop, item, value),
      }));
  const view = (entry) => {
    const onclick = () => choose(shop, item, `${item.spelling} = ${entry.spelling}`);
    const { element, show } = tile(shop, item, entry, { name, onclick });
    shop.shows(item, entry.value);
    function update() {
      const state = stateOf(shop, item, entry.value);
      const checked = state === "chosen" || state === "required" || (state === "suggested" && shop.priced);
      show(state, checked, checked ? null : entry.value);
    }
    return { element, update };
  };
  return choiceList(shop, entries, view, fullLabel(item), { onSearch: () => shop.shows(item) });
}

function switchView(shop, item) {
  const onclick = ({ target }) => choose(shop, item, `${item.spelling} = ${target.checked}`);
  const { element, show } = tile(shop, item, item, { type: "checkbox", name: uniqueId(), onclick });
  function update() {
    const checked = shop.current(item) === true;
    show(stateOf(shop, item, true), checked, !checked);
  }
  return together(h("div.attribute.switch", { "data-key": item.key }), [{ element, update }]);
}

function factView(shop, item) {
  const value = h("span.value", {});
  const element = h("div.fact", { "data-key": item.key }, h("span", {}, item.label), value);
  function update() {
    // Beside an open question, it would rest on an answer that nobody has given.
    const current = shop.missing.some(({ parent }) => parent === item.parent) ? null : shop.current(item);
    setText(value, current === null ? "–" : showValue(shop, item, current));
  }
  return { element, update };
}

/** For an enum whose members are never listed. */
function codeField(shop, item) {
  const { t } = shop.locale;
  const verdict = h("span", { id: uniqueId(), role: "status" });
  const input = h("input", { autocomplete: "off", spellcheck: false, maxLength: 200, "aria-describedby": verdict.id });
  input.ariaLabel = fullLabel(item);
  let wrong = false;
  let shown;
  function apply() {
    const code = input.value.trim();
    if (!code) return retract(shop, (decision) => decision.item === item);
    const text = `${item.spelling} = "${code.replace(/["\\]/g, "\\$&")}"`;
    return shop.step(() =>
      tryChoosing(shop, item, text, shop.decisions).catch((error) => {
        if (error.status !== 422) throw error;
        wrong = true;
      }),
    );
  }
  input.onkeydown = ({ key }) => void (key === "Enter" && apply());
  input.oninput = () => {
    wrong = false;
    update();
  };
  function update() {
    const code = shop.decided.has(item) ? shop.certain(item) : null;
    if (code !== shown) [input.value, shown, wrong] = [code ?? "", code, false];
    input.ariaInvalid = wrong;
    verdict.className = wrong ? "mistake" : "success";
    setText(verdict, wrong ? t("wrongCode") : code !== null && input.value === code ? t("codeApplied") : "");
  }
  return {
    element: h("div.code", {}, h("span.well", {}, input), h("button", { onclick: apply }, t("apply")), verdict),
    update,
  };
}
