// Small controls that features, attributes and totals share.

import { choose, retract } from "./actions.js";
import { fullLabel } from "./catalogue.js";
import { folded, h, paged, setText, uniqueId } from "./dom.js";
import { showChange } from "./wording.js";

const STRIDES = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };
export const LONG_LIST = 12;

/** A button in the margin of an item. Its name for a screen reader says which item. */
export function aside(shop, word, item, onclick) {
  const text = shop.locale.t(word);
  return h("button.quiet", { onclick, "aria-label": `${text} ${fullLabel(item)}` }, text);
}

export const clearButton = (shop, item) => aside(shop, "clear", item, () => retract(shop, (one) => one.item === item));

export function picture(shop, { image, swatch }) {
  if (image)
    return h("img", {
      src: shop.api.picture(image),
      alt: "",
      loading: "lazy",
      onerror: ({ target }) => target.removeAttribute("src"),
    });
  const dot = swatch && h("span.swatch", {});
  if (dot) dot.style.backgroundColor = swatch;
  return dot;
}

/** The mark of a question that must be answered. */
export function demand(shop, item) {
  const element = h("span.demand", { hidden: true }, shop.locale.t("pleaseAnswer"));
  return { element, update: () => (element.hidden = !item.required || !shop.missing.includes(item)) };
}

/** What a click does to the price. It keeps its room while the figure is on its way. */
export function figureView(shop, item) {
  const element = h("span.figure", { id: uniqueId() });
  // The difference of two amounts in different currencies would mean nothing.
  const shown = shop.priced && shop.catalogue.price.currency_in !== item.key;
  function show(value, word = null) {
    const figure = shown && value !== null ? shop.figure(item, value) : null;
    const amount = figure == null ? "" : showChange(shop, figure);
    setText(element, amount && word ? shop.locale.t(word, { amount }) : amount);
    element.dataset.kind =
      figure === undefined && shop.streaming ? "coming" : Number(figure) < 0 ? "less" : Number(figure) ? "more" : "";
  }
  return { element, show };
}

/**
 * One value of an item, as a tile. Its states: chosen; suggested; required and impossible, as consequences;
 * other, when it would replace a choice; unchecked, while the solver has yet to try it; open.
 */
export function tile(shop, item, look, { type = "radio", name, onclick }) {
  const figure = figureView(shop, item);
  const remark = h("span.remark", { id: uniqueId() });
  const description = look.description && h("span.description", { id: uniqueId() }, look.description);
  const described = [remark, figure.element, description]
    .filter(Boolean)
    .map(({ id }) => id)
    .join(" ");
  const input = h("input", { type, name, onclick, "aria-describedby": described });
  const text = h("span.text", {}, h("span.name", {}, look.label), description);
  const element = h("label.tile", {}, input, picture(shop, look), text, h("span.foot", {}, remark, figure.element));
  /** `value` is what a click would choose, or null if it would change nothing. */
  function show(state, checked, value) {
    const { t } = shop.locale;
    element.dataset.state = state;
    input.ariaLabel =
      state === "impossible" || state === "required" ? t(`${state}Name`, { name: look.label }) : look.label;
    const word = { suggested: "suggested", required: "included", impossible: "unavailable", chosen: "chosen" }[state];
    setText(remark, word && (shop.priced || state === "suggested") ? t(word) : "");
    figure.show(state === "impossible" ? null : value, checked && "ifRemoved");
    if (!shop.waiting) input.checked = checked;
  }
  return { element, show };
}

/** Lays out tiles or rows for `entries`, which have a `label`. A long list gets a search of its own. */
export function choiceList(shop, entries, makeView, label, { tiled = true, onSearch } = {}) {
  const list = (shown) => {
    const view = paged(shop, shown, makeView);
    if (tiled) arrange(shop, view.element, entries);
    return view;
  };
  let view = list(entries);
  if (entries.length <= LONG_LIST) {
    if (tiled) avoidOrphan(view.element);
    return view;
  }
  const { t } = shop.locale;
  const count = h("span.count", { role: "status" });
  const box = h("div.box", {}, view.element);
  const words = t("searchAmong", { count: entries.length });
  const input = h("input", {
    type: "search",
    placeholder: words,
    "aria-label": `${label}: ${words}`,
    autocomplete: "off",
  });
  input.oninput = () => {
    const wanted = folded(input.value).split(/\s+/);
    const textOf = (entry) => (entry.searchText ??= folded([entry.label, entry.value, entry.description].join(" ")));
    const found = entries.filter((entry) => wanted.every((word) => textOf(entry).includes(word)));
    onSearch?.();
    box.replaceChildren((view = list(found)).element);
    setText(count, input.value.trim() ? t("matches", { count: found.length }) : "");
  };
  let placed = false;
  function update() {
    view.update();
    const current = !placed && tiled && box.clientHeight && box.querySelector(":checked")?.parentElement;
    if (current) [placed, box.scrollTop] = [true, current.offsetTop - box.clientHeight / 3];
  }
  box.onpointerdown = box.onkeydown = () => void (placed = true);
  return { element: h("div.long", {}, h("div.finder", {}, input, count), box), update };
}

/** Takes a column away where that keeps the last tile from having a row to itself. */
function avoidOrphan(grid) {
  let width = 0;
  const fit = () => {
    grid.style.gridTemplateColumns = "";
    const [count, columns] = [grid.children.length, getComputedStyle(grid).gridTemplateColumns.split(" ").length];
    if (columns < 4 || count <= columns || count % columns !== 1) return;
    grid.style.gridTemplateColumns = `repeat(${Math.ceil(count / Math.ceil(count / columns))}, 1fr)`;
  };
  new ResizeObserver(() => width !== (width = grid.clientWidth) && requestAnimationFrame(fit)).observe(grid);
}

function arrange(shop, element, entries) {
  const some = (field) => entries.some((entry) => entry[field]);
  const longest = (lengths) => lengths.reduce((most, length) => Math.max(most, length), 0);
  const letters = longest(entries.map(({ label }) => label.length));
  const wordy = some("description") || letters > (shop.priced ? 12 : 28);
  const kind = some("image")
    ? "pictures"
    : some("swatch")
      ? "swatches"
      : wordy
        ? "wordy"
        : shop.priced
          ? "plain"
          : "chips";
  element.className = `tiles ${kind}`;
  // A column is at least as wide as the longest word, so none has to be broken.
  const width = (word) => 0.95 * word.length + 0.4 * (word.match(/[\p{Lu}mw]/gu)?.length ?? 0);
  element.style.setProperty("--letters", longest(entries.flatMap(({ label }) => label.split(/[ \n]/).map(width))));
}

/** Arrow keys move between radio buttons without choosing, since each choice is a step and may be refused. */
export function browseRadios(event, target) {
  if (target.type !== "radio" || event.altKey || event.metaKey) return;
  const stride = STRIDES[event.key];
  if (stride) {
    const radios = [...target.getRootNode().querySelectorAll(`[name="${target.name}"]`)];
    radios.at((radios.indexOf(target) + stride) % radios.length).focus();
  } else if (event.key === "Enter" || (event.key === " " && target.checked)) {
    // A browser ignores Space on a button that is on, but one that is only suggested can still be chosen.
    target.click();
  } else return;
  event.preventDefault();
}

/** The field for the decision `item operator NUMBER`. Emptying it takes that decision back. */
export function numberField(shop, item, operator, label) {
  const { locale } = shop;
  const isOwn = (decision) => decision.item === item && decision.operator === operator;
  const mistake = h("span.mistake", { id: uniqueId(), "aria-live": "polite" });
  const input = h("input", { autocomplete: "off", placeholder: locale.t("any"), "aria-describedby": mistake.id });
  input.ariaLabel = `${fullLabel(item)}: ${label}`;
  // The decimal keypad of a phone has no minus sign.
  if (Number(item.values[0]?.[0]) >= 0) input.inputMode = item.type === "int" ? "numeric" : "decimal";
  let edited = false;
  const complain = (text) => {
    setText(mistake, text);
    input.ariaInvalid = Boolean(text);
  };
  input.oninput = () => {
    edited = true;
    complain("");
  };
  input.onchange = () => {
    const number = locale.read(input.value);
    if (number === null && input.value.trim()) {
      return complain(locale.t("notANumber", { whole: locale.typed(1200), decimal: locale.typed("9.95") }));
    }
    edited = false;
    if (number === null) retract(shop, isOwn);
    else choose(shop, item, `${item.spelling} ${operator} ${number}`);
  };
  const unit = h("span.unit", {});
  function update() {
    const decided = shop.decided.get(item)?.find(isOwn)?.value;
    if (!edited && !shop.waiting) input.value = decided === undefined ? "" : locale.typed(decided);
    setText(unit, item.unit ?? (item.money ? (item.currency ?? shop.suggestion?.currency ?? "") : ""));
  }
  input.onblur = () => (edited &&= Boolean(mistake.textContent));
  const element = h(
    "div.field",
    {},
    h("label", {}, h("span.caption", {}, label), h("span.well", {}, input, unit)),
    mistake,
  );
  return { element, input, update };
}
