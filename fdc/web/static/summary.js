// The panel that is always in view: totals and budget, how far along the product is, and the decisions.

import { finish, openFile, retract } from "./actions.js";
import { download } from "./api.js";
import { goalButtons, moreAbout, numberText } from "./attributes.js";
import { bar } from "./bar.js";
import { catalogue, isFeature, isMoney, isNumber } from "./catalogue.js";
import { changes } from "./changes.js";
import { numberField } from "./controls.js";
import { byId, h, notify, paged, setText, together } from "./dom.js";
import { certain, possible, step, store, texts } from "./store.js";
import { showDecision, showNumber } from "./values.js";

const limitLabel = (item) => (isMoney(item) ? "Budget" : "At most");

export function summaryView() {
  const totals = together(byId("totals"), catalogue.totals.map(totalView));
  const fetchFile = (name) => () => step(() => download(name, texts()));
  byId("finish").onclick = () => (store.search ? store.search.abort() : finish({ complete: true }));
  byId("clear").onclick = () => retract(() => true);
  byId("csv").onclick = fetchFile("product.csv");
  byId("json").onclick = fetchFile("product.json");
  byId("save").onclick = fetchFile("configuration.json");
  byId("open").onclick = () => byId("file").click();
  byId("file").onchange = ({ target }) => openFile(target.files[0]).then(() => (target.value = ""));
  byId("share").onclick = share;
  byId("handle").onclick = ({ currentTarget: handle }) => (handle.ariaExpanded = handle.ariaExpanded !== "true");

  let shown = null;
  let listed = null;
  let left = 0;
  function update() {
    totals.update();
    if (listed !== store.decisions) showDecisions((listed = store.decisions));
    if (shown !== store.state) {
      shown = store.state;
      left = catalogue.items.filter(isUnsettled).length;
      setText(byId("changes"), store.before ? changes(store.before, store.state) : "");
    }
    const hadFocus = document.activeElement === byId("finish");
    byId("finish").hidden = !left;
    byId("downloads").hidden = left > 0;
    if (hadFocus && !left) byId("csv").focus();
    byId("summary").classList.toggle("finished", !left);
    setText(byId("finish"), store.search ? "Stop looking" : "Choose the rest for me");
    setText(byId("status"), status(left));
    showGlance(left);
  }
  return { update };
}

function totalView(item, rank) {
  const main = rank === 0;
  const value = h("span.value", {});
  const limit = ["<=", limitLabel(item)];
  const more = moreAbout(item, [...(main ? [] : [limit]), [">=", "At least"], ["=", "Exactly"]], !main);
  const heading = h("div.heading", {}, h("h2.name", {}, item.label), !main && value, more.toggle);
  const parts = [bar(item), more];
  if (main) {
    const budget = numberField(item, ...limit);
    budget.input.placeholder = "No limit";
    parts.splice(1, 0, { element: h("div.budget", {}, budget.element, goalButtons(item)), update: budget.update });
  }
  const element = h(main ? "section.total.main" : "section.total", { "data-key": item.key }, heading, main && value);
  const view = together(element, parts);
  function update() {
    view.update();
    setText(value, numberText(item, true));
  }
  return { element: view.element, update };
}

function isUnsettled(item) {
  if (isFeature(item)) return certain(item) === null;
  const values = possible(item);
  return values.length > 1 || (isNumber(item) && values[0][0] !== values[0][1]);
}

function status(left) {
  if (store.search) return "Looking for a product…";
  if (store.streaming) return "Checking which values are still possible…";
  if (!store.state.complete) return "Some values could not be checked. You can still try them.";
  return left ? "Choose in any order. You cannot reach a dead end." : "Your product is complete.";
}

function showGlance(left) {
  const [main] = catalogue.totals;
  const budget = store.decided.get(main)?.find(({ operator }) => operator === "<=");
  const count = store.decisions.length;
  const progress = left ? `${showNumber(count)} ${count === 1 ? "choice" : "choices"} made` : "Complete";
  const limit = budget && `${limitLabel(main)} ${showNumber(budget.value, main.unit)}`;
  const caption = main ? [main.label, limit, !left && progress].filter(Boolean).join(" · ") : "Your configuration";
  byId("glance").replaceChildren(h("small", {}, caption), h("strong", {}, main ? numberText(main, true) : progress));
}

function showDecisions(decisions) {
  const list = byId("decisions");
  const line = (decision) => {
    const onclick = () => retract(({ text }) => text === decision.text);
    const remove = h("button.quiet", { onclick, "aria-label": `Remove ${showDecision(decision)}` }, "✕");
    return { element: h("div.decision", {}, h("span", {}, showDecision(decision)), remove) };
  };
  const hadFocus = list.contains(document.activeElement);
  list.replaceChildren(decisions.length ? paged(decisions, line, 40).element : h("p.description", {}, "None yet."));
  if (hadFocus) (list.querySelector("button") ?? byId("summary")).focus();
  byId("clear").hidden = !decisions.length;
}

async function share({ currentTarget: button }) {
  try {
    await navigator.clipboard.writeText(location.href);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy link"), 2000);
  } catch {
    notify("Copy the address from the address bar. It holds all your choices.");
  }
}
