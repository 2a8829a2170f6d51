// The tree as groups and rows. What is folded away or left out is not built, so a huge model stays quick.

import { exclude, removeInstance, rivalsOf, select, unselect, why } from "./actions.js";
import { attributeView } from "./attributes.js";
import { fullLabel, isFeature, isNumber, isRadio, spaced } from "./catalogue.js";
import { aside, choiceList, clearButton, demand, figureView, picture, tile } from "./controls.js";
import { firstControl, h, paged, setText, together, uniqueId } from "./dom.js";
import { listed } from "./values.js";
import { showNumber } from "./wording.js";

// A small model is shown whole. In a medium one, what is selected unfolds. A large one mostly unfolds by hand.
const SMALL = 80;
const MEDIUM = 1000;
const BADGES = { required: "included", impossible: "unavailable", excluded: "leftOut", suggested: "suggested" };

const isConstant = (item) => isNumber(item) && item.derived && listed(item.values, 1)?.length === 1;

/** What is shown inside a feature. Totals and the quote's lines have their place in the panel. */
export function contents(shop, feature) {
  const elsewhere = (item) =>
    shop.catalogue.totals.includes(item) || (shop.priced ? item.derived && item.line : isConstant(item));
  return (feature.contents ??= feature.inside.filter((item) => isFeature(item) || !elsewhere(item)));
}

/** One item stands for its whole group, or for all the instances of a repeated feature. */
export const isBlock = (item) => (item.group?.members ?? item.instances ?? [item])[0] === item;

export function blockView(shop, item, options) {
  if (item.group) return groupView(shop, item.group);
  if (item.instances) return repeatedView(shop, item.instances, options);
  return isFeature(item) ? featureView(shop, item, options) : attributeView(shop, item, options);
}

export function insideView(shop, items) {
  const blocks = items.filter(isBlock);
  const ordered = [...blocks.filter((item) => !item.derived), ...blocks.filter((item) => item.derived)];
  const view = paged(shop, ordered, (item) =>
    item.part && !isFeature(item) ? whilePresent(shop, item) : blockView(shop, item),
  );
  view.element.className = "inside";
  return view;
}

function whilePresent(shop, item) {
  const view = attributeView(shop, item);
  return { element: view.element, update: () => (view.element.hidden = !shop.has(item)) || view.update() };
}

function groupView(shop, { low, high, members }) {
  const { t } = shop.locale;
  const name = uniqueId();
  const most = high === null || high >= members.length ? null : high;
  let rule = most === null ? (low ? "chooseAtLeast" : "chooseAny") : low ? "chooseBetween" : "chooseUpTo";
  if (low === high) rule = low === 1 ? "chooseOne" : "chooseExactly";
  const legend = t(rule, { low, high });
  const tiled =
    members.some(({ image, swatch }) => image || swatch) && !members.some((one) => contents(shop, one).length);
  const view = (member) => (tiled ? featureTile : featureView)(shop, member, { name });
  const list = choiceList(shop, members, view, `${members[0].parent.label}, ${legend}`, { tiled });
  return together(h("fieldset", {}, h("legend", {}, legend)), [list]);
}

/** The states of a tile, and `excluded` when the visitor has left it out. */
function stateOf(shop, feature) {
  const [value, figure] = [shop.certain(feature), shop.figure(feature, true)];
  if (shop.decided.has(feature)) return value ? "chosen" : "excluded";
  if (value) return "required";
  if (value === null && shop.current(feature) && !shop.missing.includes(feature)) return "suggested";
  if (value === null) return shop.known(feature).includes(true) ? "open" : "unchecked";
  // Picking this would replace the visitor's pick, so that pick does not rule it out.
  // A figure allows for that already, but outside a part not for a pick deeper inside the rival.
  const unpriced = ({ item }) => figure !== null || (item.group !== feature.group && !item.part);
  return figure != null || shop.decisions.filter(rivalsOf(feature)).some(unpriced) ? "other" : "impossible";
}

/** A shop ticks what it suggests. Elsewhere a tick means that a feature is certain. */
const isTicked = (shop, feature) =>
  (shop.priced && !shop.missing.includes(feature) ? shop.current(feature) : shop.certain(feature)) === true;

function featureTile(shop, feature, { name }) {
  const onclick = ({ target }) => (target.checked ? select : unselect)(shop, feature);
  const { element, show } = tile(shop, feature, feature, {
    type: isRadio(feature) ? "radio" : "checkbox",
    name,
    onclick,
  });
  element.dataset.key = feature.key;
  function update() {
    const ticked = isTicked(shop, feature);
    show(stateOf(shop, feature), ticked, ticked && isRadio(feature) ? null : !ticked);
  }
  return { element, update };
}

/** With `level`, its name is a heading. One that was `found` by a search is away from its parent, and folded. */
export function featureView(shop, feature, { name = uniqueId(), level, found = false } = {}) {
  const { t } = shop.locale;
  const size = shop.catalogue.items.length;
  const filled = Boolean(feature.parent) && contents(shop, feature).length > 0;
  // In a shop, what is inside a feature comes and goes with it.
  const automatic = shop.priced && size <= MEDIUM;
  const fixed = filled && feature.mandatory;
  const lonely = fixed && feature.parent.children.length <= 2;
  let unfolded = found && !automatic ? false : null;
  let inside = null;

  const [figure, mark] = [figureView(shop, feature), demand(shop, feature)];
  const badge = h("span.badge", { id: uniqueId() });
  const input = h("input", { type: isRadio(feature) ? "radio" : "checkbox", name, "aria-label": feature.label });
  input.setAttribute("aria-describedby", `${badge.id} ${figure.element.id}`);
  input.onclick = () => {
    if (size > MEDIUM && input.checked) unfolded = true;
    (input.checked ? select : unselect)(shop, feature);
  };
  const reason = aside(shop, "why", feature, () => why(shop, feature));
  const without = aside(shop, "leaveOut", feature, () => exclude(shop, feature));
  without.classList.toggle("shy", !feature.required);
  const clear = clearButton(shop, feature);
  const fold = h("button.fold", { "aria-label": t("inside", { name: feature.label }) });
  fold.onclick = () => {
    unfolded = fold.ariaExpanded !== "true";
    update();
  };
  const description = feature.description && h("span.description", {}, feature.description);
  const title = [
    picture(shop, feature),
    h("span.text", {}, h(`${level ?? "span"}.name`, {}, feature.label), description),
  ];
  const row = h(
    "div.row",
    {},
    fixed ? h("div.pick", { onclick: automatic ? null : fold.onclick }, title) : h("label.pick", {}, input, title),
    h("span.margin", {}, without, mark.element, badge, reason, clear, facts(shop, feature), !fixed && figure.element),
    filled && !automatic && fold,
  );
  const element = h(fixed ? "div.feature.fixed" : "div.feature", { "data-key": feature.key }, row);

  function update() {
    const [state, selected, ticked] = [stateOf(shop, feature), shop.certain(feature), isTicked(shop, feature)];
    // What merely goes with its parent, or with a pick inside it, needs no remark.
    const plain =
      fixed ||
      (state === "suggested" && feature.mandatory) ||
      (state === "excluded" && shop.priced) ||
      (state === "impossible" && !found && feature.parent && shop.certain(feature.parent) === false) ||
      (state === "required" &&
        feature.inside.some((item) => shop.decided.has(item) && shop.certain(item) && (item.part || isFeature(item))));
    element.dataset.state = state;
    element.classList.toggle("off", selected === false && !shop.priced);
    if (!shop.waiting) input.checked = ticked;
    mark.update();
    figure.show(ticked && isRadio(feature) ? null : !ticked, ticked && "ifRemoved");
    setText(badge, !plain && BADGES[state] ? t(BADGES[state]) : "");
    reason.hidden = plain || !["required", "impossible"].includes(state) || (shop.priced && feature.mandatory);
    without.hidden = fixed || isRadio(feature) || selected !== null || (shop.priced && mark.element.hidden);
    clear.hidden = !(state === "excluded" || (state === "chosen" && (fixed || shop.priced || isRadio(feature))));
    if (!filled) return;
    const usual = size <= SMALL || (size <= MEDIUM ? Boolean(level) || selected === true : lonely);
    const shown = unfolded ?? (automatic ? shop.has(feature) && !found : usual);
    fold.ariaExpanded = shown;
    if (shown && !inside) element.append((inside = insideView(shop, contents(shop, feature))).element);
    if (inside) inside.element.hidden = !shown;
    if (shown) inside.update();
  }
  return { element, update };
}

/** The instances that are in the product, each with Remove, and Add for one more. */
function repeatedView(shop, instances, { level } = {}) {
  const { t } = shop.locale;
  const [first] = instances;
  const present = () => instances.filter((instance) => instance.mandatory || shop.has(instance));
  const views = [];
  const [list, tally, coming] = [h("div.instances", {}), h("span.range", {}), h("span", {})];
  const add = h("button.add", {}, h("span", {}, t("add", { name: first.kind })), " ", coming);
  add.onclick = async () => {
    const next = instances[present().length];
    await select(shop, next);
    const card = views[next.instance - 1]?.element;
    if (card && !card.hidden) firstControl(card.querySelector(".inside") ?? card)?.focus();
  };
  const figures = instances.map((instance) => figureView(shop, instance));
  const element = h(
    "div.repeated",
    { "data-key": first.key.replace(/\[1\]$/, "") },
    h("div.heading", {}, h(`${level ?? "span"}.name`, {}, first.kind), h("span.gap", {}), tally),
    first.description && h("p.description", {}, first.description),
    list,
    add,
  );

  function instanceView(instance) {
    const figure = figureView(shop, instance);
    const remove = aside(shop, "remove", instance, async () => {
      await removeInstance(shop, instance, present().at(-1));
      if (!remove.checkVisibility()) add.focus();
    });
    remove.setAttribute("aria-describedby", figure.element.id);
    const heading = h(
      "div.heading",
      {},
      picture(shop, instance),
      h("span.name", {}, instance.label),
      h("span.gap", {}),
      h("span.margin", {}, facts(shop, instance), figure.element, remove),
    );
    const inside = insideView(shop, contents(shop, instance));
    const card = h(
      "div.instance",
      { role: "group", "aria-label": fullLabel(instance), "data-key": instance.key },
      heading,
      inside.element,
    );
    function update(last) {
      remove.hidden = Boolean(last.mandatory);
      figure.show(instance === last && !remove.hidden ? false : null);
      inside.update();
    }
    return { element: card, update };
  }

  function update() {
    const shown = present();
    while (views.length < shown.length)
      list.append(views[views.push(instanceView(instances[views.length])) - 1].element);
    views.forEach((view, at) => (view.element.hidden = at >= shown.length) || view.update(shown.at(-1)));
    setText(tally, t("tally", { count: shown.length, most: instances.length }));
    const next = instances[shown.length];
    add.hidden = !next;
    if (!next) return;
    add.dataset.state = stateOf(shop, next);
    figures[shown.length].show(true);
    coming.replaceChildren(
      add.dataset.state === "impossible" ? h("span.figure", {}, t("unavailable")) : figures[shown.length].element,
    );
  }
  return { element, update };
}

/** A feature's constants. A shop shows only those with a label or a unit, and leaves prices to the figures. */
function facts(shop, feature) {
  const looks = new Map(Object.entries(feature.constants ?? {}));
  const data = Object.entries(feature.data ?? {}).map(([name, value]) => [name, value, looks.get(name) ?? {}]);
  const constants = feature.attributes.filter((item) => isConstant(item) && !shop.catalogue.totals.includes(item));
  const shown = shop.priced
    ? data.filter(([, , look]) => (look.label || look.unit) && !look.money && !look.line)
    : [...data, ...constants.map((item) => [item.label, item.values[0][0], item])];
  const texts = shown.flatMap(([name, value, look]) => {
    const label = look.label ?? (shop.catalogue.written ? spaced(name) : name);
    const total = shop.catalogue.totals.find((item) => item.totals === name);
    if (!/^-?\d+(\.\d+)?$/.test(value)) return `${label}: ${value}`;
    if (!total) return `${label} ${showNumber(shop, look, value)}`;
    // One that goes into a total is shown as what it adds.
    return Number(value)
      ? `${showNumber(shop, total, value, { signDisplay: "always" })}${total.unit ? "" : ` ${name}`}`
      : [];
  });
  return texts.length && h("span.facts", {}, texts.join(" · "));
}
