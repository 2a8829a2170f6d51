// Builds elements. Strings only ever become text, so nothing in a model can turn into markup.

export const byId = (id) => document.getElementById(id);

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

/** A view is `{element, update}`. This one lists views of `items`, a page at a time. */
export function paged(items, makeView, size = 60) {
  const views = [];
  const more = h("button.more", { onclick: () => showMore().querySelector("input, button")?.focus() });
  const element = h("div.list", {}, more);
  function showMore() {
    const fresh = items.slice(views.length, views.length + size).map(makeView);
    views.push(...fresh);
    more.before(...fresh.map((view) => view.element));
    fresh.forEach((view) => view.update?.());
    more.textContent = `Show more (${(items.length - views.length).toLocaleString("en")} left)`;
    if (views.length === items.length) more.remove();
    return fresh[0]?.element;
  }
  showMore();
  return { element, update: () => views.forEach((view) => view.update?.()) };
}

export function together(element, views) {
  element.append(...views.map((view) => view.element));
  return { element, update: () => views.forEach((view) => view.update()) };
}

/** Shows a message at the top of the page, with any details and a button. Without one, hides it. */
export function notify(message, { details = [], retry = null } = {}) {
  const notice = byId("notice");
  notice.hidden = !message;
  notice.replaceChildren(
    h("div", {}, h("p", {}, message), details.length && h("ul", {}, details.map((line) => h("li", {}, line)))),
    h("button", { onclick: retry ?? (() => notify("")) }, retry ? "Try again" : "Close"),
  );
}
