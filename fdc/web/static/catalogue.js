// The tree of `/api/model`, with each item linked to its parent and group and given a label for people.

const MONEY = /price|cost|preis|prix|kosten/i;

export const isFeature = (item) => !item.type;
export const isNumber = (item) => item.type === "int" || item.type === "decimal";
export const isRadio = (feature) => feature.group?.high === 1 && feature.group.members.length > 1;
export const isMoney = (item) => item.money || MONEY.test(item.name);

export class Catalogue {
  /** In the model's own order. */
  items = [];
  byKey = new Map();

  constructor({ root, format, price, digest }) {
    // Imported names are product names already; those of the language are identifiers.
    Object.assign(this, { root, digest, written: format === "fdf" });
    this.#add(root, null);
    this.title = root.synthetic ? null : root.label;
    this.price = this.byKey.get(price);
    // In a shop a section's title is no part of a name, unless two things are called the same.
    for (const [item, twin] of this.price ? Map.groupBy(this.items, ({ label }) => label).values() : []) {
      item.unmistakable = !twin && item.parent?.mandatory && !item.parent.instance;
    }
    const totals = root.attributes.filter((item) => isNumber(item) && item.derived);
    const main = this.price ?? totals.findLast(isMoney) ?? totals.at(-1);
    /** The root's computed numbers, the price first. */
    this.totals = main ? [main, ...totals.filter((item) => item !== main)] : [];
    /** The enum whose pictures show the whole product. */
    this.pictured = this.items.find((item) => item.looks?.some((look) => look.image));
  }

  #add(item, parent) {
    const named = (name) => (this.written || item.totals ? spaced(name) : name);
    item.parent = parent;
    item.label ??= named(item.instance ? item.name.replace(/\[\d+\]$/, "") : item.name);
    if (item.description === item.label) delete item.description;
    if (item.instance) [item.kind, item.label] = [item.label, `${item.label} ${item.instance}`];
    if (item.type === "enum") {
      const member = (value, at) => [
        value,
        { value, label: named(value), spelling: item.spellings[at], ...item.looks?.[at] },
      ];
      item.members = new Map(item.values.map(member));
    }
    this.items.push(item);
    this.byKey.set(item.key, item);
    if (!isFeature(item)) return;
    for (const list of ["attributes", "groups", "children"]) item[list] ??= [];
    item.inside = [...item.attributes, ...item.children];
    if (item.order) item.inside.sort((one, other) => item.order.indexOf(one.key) - item.order.indexOf(other.key));
    for (const below of item.inside) this.#add(below, item);
    for (const group of item.groups) {
      group.members = group.members.map((key) => this.byKey.get(key));
      for (const member of group.members) member.group = group;
    }
    let instances = [];
    for (const child of item.children.filter(({ instance, group }) => instance && !group)) {
      if (child.instance === 1) instances = [];
      (child.instances = instances).push(child);
    }
  }
}

export function spaced(name) {
  return /^[\p{L}\d_]+$/u.test(name)
    ? name.replace(/(?<=\p{Ll}{2})(?=\p{Lu}\p{Ll})/gu, " ").replace(/(?<=.)_+(?=.)/g, " ")
    : name;
}

/** From the item's parent up to the root. */
export function ancestors(item) {
  const found = [];
  for (let above = item.parent; above; above = above.parent) found.push(above);
  return found;
}

export const within = (item, top) => item === top || ancestors(item).includes(top);

/** A label that makes sense away from the item's place in the tree, such as "Carpet › Color". */
export function fullLabel(item) {
  const { parent } = item;
  const needsParent = parent?.parent && (!isFeature(item) || /\]\./.test(item.key));
  return needsParent && !item.unmistakable && parent.label !== item.label
    ? `${fullLabel(parent)} › ${item.label}`
    : item.label;
}
