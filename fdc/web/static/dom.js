// Builds elements. Strings only ever become text, so nothing in a model can turn into markup.
// A view is `{element, update}`.

/** `h("button.quiet", {onclick}, "Why?")`. Children that are false or empty are left out. */
export function h(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-") || name === "role") element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

let ids = 0;
export const uniqueId = () => `id${++ids}`;

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
export const firstControl = (element) =>
  [...element.querySelectorAll("input, button")].find((one) => one.checkVisibility());

/** Lists views of `items`, a page at a time. */
export function paged(shop, items, makeView, size = 60) {
  const views = [];
  const more = h("button.more", { onclick: () => firstControl(showMore())?.focus() });
  const element = h("div.list", {}, more);
  function showMore() {
    const fresh = items.slice(views.length, views.length + size).map(makeView);
    views.push(...fresh);
    more.before(...fresh.map((view) => view.element));
    fresh.forEach((view) => view.update?.());
    more.textContent = shop.locale.t("showMore", { count: items.length - views.length });
    if (views.length === items.length) more.remove();
    return fresh[0]?.element;
  }
  showMore();
  return { element, update: () => views.forEach((view) => view.update?.()) };
}

export function together(element, views) {
  element.append(...views.map((view) => view.element));
  return { element, update: () => views.forEach((view) => view.update?.()) };
}

/** Fills the element anew whenever one of the things that `sources` gives is another. */
export function redrawn(element, sources, draw) {
  let drawn = null;
  function update() {
    const now = sources();
    if (drawn?.every((source, at) => source === now[at])) return;
    drawn = now;
    element.replaceChildren(...[draw()].flat(2).filter(Boolean));
  }
  return { element, update };
}
