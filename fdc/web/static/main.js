// Loads the model, builds the views, and redraws them whenever the store changes.

import { ask } from "./api.js";
import { catalogue, loadCatalogue } from "./catalogue.js";
import { browseRadios } from "./controls.js";
import { byId, notify } from "./dom.js";
import { sectionsView } from "./features.js";
import { resultsView } from "./search.js";
import { start, store } from "./store.js";
import { summaryView } from "./summary.js";
import { sentence } from "./values.js";

let sections = null;
let summary = null;
let results = null;

function draw() {
  const busy = store.waiting > 0 || store.streaming;
  byId("progress").hidden = !busy;
  byId("choices").ariaBusy = busy;
  byId("undo").disabled = store.place === 0;
  byId("redo").disabled = store.place >= store.lastPlace;
  if (!store.state) return;
  if (store.state.status === "void") {
    byId("layout").hidden = true;
    notify("No product satisfies all the rules of this model, so there is nothing to choose.");
    return;
  }
  if (!sections) {
    sections = sectionsView();
    summary = summaryView();
    byId("sections").append(sections.element);
    byId("layout").hidden = false;
    if (byId("search").value) search();
  }
  const focused = document.activeElement;
  const place = focused.closest("[data-key]");
  (results ?? sections).update();
  summary.update();
  // A button that has done its work disappears, and the keyboard must not lose its place with it.
  if (focused.hidden) place?.querySelector("input, button:not([hidden])")?.focus();
}

function search() {
  if (!sections) return;
  const query = byId("search").value.trim();
  results = query ? resultsView(query) : null;
  byId("results").replaceChildren(results?.element ?? "");
  byId("results").hidden = !results;
  byId("sections").hidden = Boolean(results);
  scrollTo(0, 0);
  draw();
}

function onKey(event) {
  browseRadios(event);
  const typing = event.target.matches("input:not([type=radio], [type=checkbox])");
  if (typing || byId("reason").open) return;
  if (event.key === "/") {
    event.preventDefault();
    byId("search").select();
  } else if ((event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z") {
    event.preventDefault();
    byId(event.shiftKey ? "redo" : "undo").click();
  } else if (event.key === "Escape") {
    byId("handle").ariaExpanded = false;
  }
}

byId("search").oninput = search;
byId("undo").onclick = () => history.back();
byId("redo").onclick = () => history.forward();
byId("skip").onclick = () => byId("summary").focus();
addEventListener("keydown", onKey);
// Going back undoes a step. It should not also jump to where the page was scrolled then.
history.scrollRestoration = "manual";
store.onChange = draw;

try {
  loadCatalogue(await ask("model"));
  if (!catalogue.root.synthetic) document.title = byId("title").textContent = catalogue.root.label;
  await start();
} catch (error) {
  byId("progress").hidden = true;
  notify(sentence(error.message), { retry: () => location.reload() });
}
