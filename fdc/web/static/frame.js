// The whole configurator: header, steps, sections, panel and summary. A narrow one shows a section at a time.

import { browseRadios } from "./controls.js";
import { firstControl, h, paged, redrawn, setText } from "./dom.js";
import { panelView } from "./panel.js";
import { priceText, stageView } from "./product.js";
import { resultsView } from "./search.js";
import { sectionOf, sectionsOf } from "./sections.js";
import { summaryView } from "./summary.js";

const NARROW = 800;
const MOST_STEPS = 30;

/** `place` is what `close` gave for the frame that this one replaces. */
export function frameView(shop, host, place = 0) {
  const { t } = shop.locale;
  const sections = sectionsOf(shop);
  const end = sections.length;
  const closing = new AbortController();
  /** The section in view, or `end` for the summary. */
  let at = Math.min(place, end);
  let narrow = host.clientWidth < NARROW;
  let [cards, panel, review, results] = [null, null, null, null];

  const search = h("input", {
    id: "search",
    type: "search",
    placeholder: t("search"),
    "aria-label": t("search"),
    autocomplete: "off",
  });
  const [undo, redo] = [
    ["undo", -1],
    ["redo", 1],
  ].map(([word, stride]) =>
    h(`button.icon.${word}`, { onclick: () => shop.trail.go(stride), "aria-label": t(word), title: t(word) }),
  );
  const progress = h("div", { id: "progress", role: "progressbar", "aria-label": t("working") });
  const titles = [...sections.map(({ title }) => title), t("summary")];
  const steps = titles.map((title, index) => h("button", { onclick: () => show(index) }, title));
  const nav = h("nav", { id: "steps", "aria-label": t("sections"), hidden: true }, steps);
  const title = h(shop.page ? "h1" : "h2", { id: "title" }, shop.catalogue.title ?? t("configurator"));
  const top = h(
    "div.top",
    {},
    h("div.tools", {}, title, h("label.lens", {}, search), undo, redo, shop.page && languageMenu(shop)),
    nav,
    progress,
  );
  const notice = noticeView(shop);

  const stage = stageView(shop);
  const { description } = shop.catalogue.root;
  const introduction = h("p.introduction", {}, description);
  const [list, found] = [h("div", { id: "sections" }), h("div", { id: "results" })];
  const choices = h(
    "div",
    { id: "choices", "aria-busy": true },
    stage.element,
    description && introduction,
    list,
    found,
  );
  const [caption, glance, told] = [h("small", {}), h("strong", {}), h("p.told", { "aria-hidden": true })];
  const handle = h(
    "button",
    { id: "handle", "aria-expanded": false, "aria-controls": "details" },
    h("span", { id: "glance" }, caption, glance),
  );
  handle.onclick = () => unfold(handle.ariaExpanded !== "true");
  const back = h("button.icon.back", { onclick: () => show(at - 1), "aria-label": t("previous") });
  const next = h("button.primary", { onclick: () => (at < end ? show(at + 1) : showOffer()) });
  const aside = h(
    "section",
    { id: "summary", "aria-label": t("yourConfiguration"), tabIndex: -1 },
    told,
    h("div.dock", {}, handle, back, next),
  );
  const layout = h("div", { id: "layout", hidden: true }, choices, aside);
  const spoken = h("p.unseen", { role: "status" });
  const dialog = (shop.dialog = h("dialog", { id: "reason", "aria-labelledby": "reason-title" }));
  dialog.onclick = ({ target }) => void (target === dialog && dialog.close());
  const skip = h("button.primary", { id: "skip", onclick: () => (narrow ? handle : aside).focus() }, t("skip"));
  const element = h("div.frame", { lang: shop.locale.language }, skip, top, notice.element, layout, spoken, dialog);
  element.classList.toggle("shop", shop.priced);
  element.classList.toggle("page", shop.page);

  const viewOf = (section) => (section.built ??= section.view());
  const frame = { review: () => show(end), goTo };

  function unfold(open) {
    handle.ariaExpanded = open;
    aside.classList.toggle("unfolded", open);
  }

  function show(index) {
    const paging = narrow || index === end || at === end;
    [at, search.value, results] = [index, "", null];
    unfold(false);
    update();
    const card = index === end ? review.element.firstChild : viewOf(sections[index]).element;
    while (!card.isConnected) list.querySelector(":scope > .list > .more").click();
    if (narrow || index === end) element.getBoundingClientRect().top < 0 && element.scrollIntoView();
    else card.scrollIntoView({ behavior: paging ? "instant" : "smooth" });
    card.focus({ preventScroll: true });
    return card;
  }

  function showOffer() {
    unfold(false);
    review.element.lastChild.scrollIntoView({ behavior: "smooth" });
    review.element.lastChild.focus({ preventScroll: true });
  }

  function goTo(item) {
    const card = show(Math.max(0, sections.indexOf(sectionOf(sections, item))));
    const target = [...card.querySelectorAll("[data-key]")].find(({ dataset }) => dataset.key === item.key) ?? card;
    ([...target.querySelectorAll("input")].find((input) => input.checkVisibility()) ?? card).focus({
      preventScroll: true,
    });
    target.scrollIntoView({ block: "nearest" });
  }

  function update() {
    const busy = shop.waiting > 0 || shop.streaming;
    [progress.hidden, choices.ariaBusy] = [!busy, busy];
    [undo.disabled, redo.disabled] = [shop.trail.place === 0, shop.trail.place >= shop.trail.lastPlace];
    notice.update();
    if (!shop.state || shop.state.status === "void") return;
    const focused = host.shadowRoot.activeElement;
    const owner = focused?.closest("[data-key]");
    if (!panel) aside.prepend((panel = panelView(shop, frame)).element);
    layout.hidden = false;
    element.classList.toggle("narrow", narrow);
    element.classList.toggle("reviewing", at === end && !results);
    updateChoices();
    panel.update();
    updateSteps();
    updateDock();
    // A button that has done its work disappears, and the keyboard must not lose its place with it.
    if (focused?.hidden && owner) firstControl(owner)?.focus();
  }

  function updateChoices() {
    if (at === end && !review) choices.after((review = summaryView(shop, frame, sections)).element);
    if (review) review.element.hidden = at !== end || Boolean(results);
    [list.hidden, found.hidden] = [Boolean(results), !results];
    introduction.hidden = Boolean(results) || (narrow && at > 0);
    stage.update();
    if (results) return results.update();
    if (at === end) return review.update();
    const wanted = narrow ? viewOf(sections[at]) : (cards ??= paged(shop, sections, viewOf, MOST_STEPS));
    if (list.firstChild !== wanted.element) list.replaceChildren(wanted.element);
    if (narrow) cards = null;
    wanted.update();
  }

  function updateSteps() {
    nav.hidden = !narrow && (end < 2 || end > MOST_STEPS);
    const wanting = new Set(shop.missing.map((item) => sectionOf(sections, item)));
    steps.forEach((step, index) => {
      step.classList.toggle("wanting", wanting.has(sections[index]));
      if (index === at && !step.ariaCurrent)
        nav.scrollLeft = step.offsetLeft - (nav.clientWidth - step.clientWidth) / 2;
      step.ariaCurrent = index === at ? "step" : null;
    });
  }

  function updateDock() {
    const [main] = shop.catalogue.totals;
    const estimate = shop.missing.length > 0 && t("estimate");
    setText(caption, main ? estimate || main.label : t("yourConfiguration"));
    setText(glance, main ? priceText(shop) : t("choicesMade", { count: shop.decisions.length }));
    glance.classList.toggle("old", !shop.fresh);
    back.hidden = at === 0;
    setText(next, t(at === end ? "quote" : at === end - 1 ? "summary" : "next"));
    if (told.change !== shop.decisions || panel.said.textContent !== told.text) {
      Object.assign(told, { change: shop.decisions, text: panel.said.textContent, at });
    }
    setText(told, told.at === at ? told.text : "");
    if (shop.fresh)
      setText(spoken, [main && `${main.label}: ${glance.textContent}`, told.text].filter(Boolean).join(". "));
  }

  search.oninput = () => {
    if (!panel) return;
    results = search.value.trim() ? resultsView(shop, search.value.trim()) : null;
    found.replaceChildren(results?.element ?? "");
    if (element.getBoundingClientRect().top < 0) element.scrollIntoView();
    update();
  };

  function onKey(event) {
    const [target] = event.composedPath();
    browseRadios(event, target);
    if (event.key === "Escape") unfold(false);
    if (target.matches("input:not([type=radio], [type=checkbox])") || dialog.open) return;
    if (event.key === "/") search.select();
    else if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z")
      (event.shiftKey ? redo : undo).click();
    else return;
    event.preventDefault();
  }

  /** On a wide screen, the steps follow the scrolling. */
  function onScroll() {
    if (narrow || at === end || results || !panel) return;
    const line = top.getBoundingClientRect().bottom + 80;
    const index = Math.max(
      0,
      sections.findLastIndex(
        ({ built }) => built?.element.isConnected && built.element.getBoundingClientRect().top < line,
      ),
    );
    if (index !== at) ((at = index), updateSteps());
  }

  (shop.page ? window : element).addEventListener("keydown", onKey, { signal: closing.signal });
  addEventListener("scroll", onScroll, { signal: closing.signal, passive: true, capture: true });
  const sizes = new ResizeObserver(() => {
    if (narrow === host.clientWidth < NARROW) return;
    narrow = !narrow;
    requestAnimationFrame(update);
  });
  sizes.observe(host);
  element.classList.toggle("narrow", narrow);

  function close() {
    closing.abort();
    sizes.disconnect();
    return at;
  }
  return { element, update, close };
}

function noticeView(shop) {
  const { t } = shop.locale;
  const element = h("div", { id: "notice", role: "alert" });
  const barren = () => shop.state?.status === "void";
  return redrawn(
    element,
    () => [shop.notice, barren()],
    () => {
      if (barren()) return h("p", {}, t("void"));
      const { message, details } = shop.notice ?? {};
      const onclick = () => (shop.notify(null), shop.state ?? shop.start());
      return (
        message && [
          h(
            "div",
            {},
            h("p", {}, message),
            details.length &&
              h(
                "ul",
                {},
                details.map((line) => h("li", {}, line)),
              ),
          ),
          h("button", { onclick }, t(shop.state ? "close" : "tryAgain")),
        ]
      );
    },
  );
}

function languageMenu(shop) {
  const { t, languages, language } = shop.locale;
  const options = Object.entries(languages).map(([code, name]) =>
    h("option", { value: code, lang: code, label: code.toUpperCase(), title: name, selected: code === language }, name),
  );
  return h(
    "select",
    { "aria-label": t("chooseLanguage"), onchange: ({ target }) => shop.onLanguage(target.value) },
    options,
  );
}
