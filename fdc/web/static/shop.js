// The decisions that stand and the server's latest word on them. Every change of the decisions passes here.
// Steps run one after another, so each quick click builds on the one before it.

import { isFeature, isNumber } from "./catalogue.js";
import { contains, decisionOn, hull } from "./values.js";

const PAGE = 60;
const TYPING_MILLISECONDS = 250;

const own = (object, key) => (object && Object.hasOwn(object, key) ? object[key] : undefined);

export class Shop {
  /** The `domains` object. */
  state = null;
  suggestion = null;
  quote = null;
  /** Whether the suggestion and the quote are those of the present decisions. Until then the old ones show. */
  fresh = false;
  /** The price changes, which are never old. */
  figures = null;
  /** The state and the product before the last step, if that was a step forward. */
  before = null;
  decisions = [];
  /** The decisions on each item. */
  decided = new Map();
  /** The least and greatest value of each number before any decision, once they are known. */
  scales = new Map();
  /** How many steps are waiting for their first answer. */
  waiting = 0;
  streaming = false;
  /** Set while a search for a product runs, to cancel it. */
  search = null;
  notice = null;

  /** By the key of an enum that is longer than a page: the members on show, which alone get figures. */
  #rows;
  #asked = {};
  #timer;
  #queue = Promise.resolve();
  #stream = new AbortController();

  /** `page` says that the element is the whole page. It sets `locale`, `emit` and the hooks `on...`. */
  constructor(api, catalogue, trail, page) {
    Object.assign(this, { api, catalogue, trail, page, priced: Boolean(catalogue.price) });
    const long = catalogue.items.filter((item) => this.priced && item.members?.size > PAGE);
    this.#rows = new Map(long.map((item) => [item.key, new Set(item.values.slice(0, PAGE))]));
  }

  texts(decisions = this.decisions) {
    return decisions.map((decision) => decision.text);
  }

  known(item) {
    return this.state.domains[item.key] ?? [true];
  }

  undecided(item) {
    return own(this.state.open, item.key) ?? [];
  }

  possible(item) {
    return [...this.known(item), ...this.undecided(item)];
  }

  /** The one value that is left, if any. */
  certain(item, state = this.state) {
    const [known, open] = [state.domains[item.key] ?? [true], own(state.open, item.key) ?? []];
    if (known.length + open.length !== 1) return null;
    const only = known[0] ?? open[0];
    return isNumber(item) ? (only[0] === only[1] ? only[0] : null) : only;
  }

  /** The value in the product that the customer would get now, as far as that is known. */
  current(item) {
    const suggested = own(this.suggestion?.product, item.key);
    if (this.fresh && suggested !== undefined) return suggested;
    const certain = this.certain(item);
    if (certain !== null || suggested == null) return certain;
    return !isNumber(item) || item.derived || contains(this.possible(item), suggested) ? suggested : null;
  }

  /** The required questions that are still open. */
  get missing() {
    const items = (this.suggestion?.missing ?? []).map((key) => this.catalogue.byKey.get(key));
    return this.fresh ? items : items.filter((item) => this.certain(item) === null);
  }

  /** What choosing a value does to the price: undefined if that is not known, null if it cannot be chosen. */
  figure(item, value) {
    const figures = own(this.figures?.changes, item.key);
    const tried =
      figures && this.figures.changes_complete && (own(this.figures.rows, item.key)?.includes(value) ?? true);
    return own(figures, String(value)) ?? (tried ? null : undefined);
  }

  /** A member has come into view. Without one, all have gone out of it. */
  shows(item, value) {
    const rows = this.#rows.get(item.key);
    if (value === undefined) return rows?.clear();
    if (!rows?.add(value) || own(this.#asked, item.key)?.includes(value)) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.step(() => this.resume()), TYPING_MILLISECONDS);
  }

  /** Shows a message, with any details. Without one, hides it. */
  notify(message, details = []) {
    this.notice = message && { message, details };
    this.onChange();
  }

  /** Runs `work` after the steps before it. If it fails, the page says why and the decisions stay. */
  step(work) {
    this.waiting++;
    this.onChange();
    this.#queue = this.#queue
      .then(work)
      .catch(async (error) => {
        if (error.name === "AbortError" || (error.status === 422 && (await this.checkModel()))) return;
        const known = { 0: "unreachable", 503: "busy" }[error.status];
        this.notify(this.locale.t(known ?? "failed"), known ? [] : [error.message]);
      })
      .then(() => {
        this.waiting--;
        this.onChange();
      });
    return this.#queue;
  }

  /** Makes these the decisions, with any that is to `choose`, or returns false and leaves all as it was. */
  async propose(decisions, { choose, item, record = true } = {}) {
    const interrupted = this.streaming;
    const [lines, stream] = this.#ask({ decisions, choose }, item);
    let accepted = false;
    try {
      const { value: first } = await lines.next();
      this.#insistOnModel(first);
      const state = first?.state;
      if (!state?.decisions) throw new Error(state?.error ?? "the server gave no answer");
      if (state.refused) return false;
      this.before = record ? { state: this.state, product: this.fresh && this.suggestion.product, item } : null;
      this.decisions = state.decisions.map((text, at) => decisionOn(this.catalogue.byKey.get(state.decided[at]), text));
      this.decided = Map.groupBy(this.decisions, (decision) => decision.item);
      Object.assign(this, { fresh: false, figures: null, streaming: true, notice: record ? null : this.notice });
      this.#take(first);
      accepted = true;
      await this.trail.write(this.texts(), record);
      this.#follow(lines, stream);
      return true;
    } finally {
      if (!accepted) {
        stream.abort();
        if (interrupted) this.resume();
      }
    }
  }

  /** Takes decisions from a link or a file, which may be older than the model. */
  async restore(decisions, options) {
    try {
      if (await this.propose(decisions, options)) return;
    } catch (error) {
      if (error.status !== 422) throw error;
    }
    await this.keep(await this.api.ask("api/restore", { decisions }), options);
  }

  /** Takes an answer of `/api/restore`. */
  async keep({ status, kept, dropped, error }, options) {
    if (status !== "ok") throw new Error(error);
    await this.propose(kept, options);
    const details = dropped.slice(0, 20).map(({ decision, reason }) => `${decision}: ${reason}`);
    if (dropped.length > details.length)
      details.push(this.locale.t("more", { count: dropped.length - details.length }));
    if (dropped.length) this.notify(this.locale.t("dropped"), details);
  }

  async start() {
    const read = () => {
      const reading = this.trail.read();
      return this.step(async () => {
        const decisions = await reading;
        await this.restore(decisions ?? [], { record: false });
        if (!decisions) this.notify(this.locale.t("damagedLink"));
      });
    };
    this.trail.onMove = read;
    await read();
    if (this.decisions.length && this.catalogue.items.some(isNumber)) {
      // Only the scale of the bars depends on this.
      const asked = this.api.ask("api/domains", { timeout: 2, until: this.priced ? "ready" : "complete" });
      asked
        .then((state) => this.#learnScales(state))
        .then(
          () => this.onChange(),
          () => {},
        );
    }
  }

  close() {
    clearTimeout(this.#timer);
    this.#stream.abort();
    this.onChange = this.emit = () => {};
  }

  /** Whether the server has gone on to another version of the model. If so, the element starts anew. */
  async checkModel() {
    const { model } = await this.api.ask("api/health").catch(() => ({}));
    return this.#isOutdated(model);
  }

  resume() {
    this.streaming = true;
    this.#follow(...this.#ask({ decisions: this.texts() }), false);
  }

  #isOutdated(digest) {
    const outdated = Boolean(digest) && digest !== this.catalogue.digest;
    if (outdated) this.onNewModel();
    return outdated;
  }

  #insistOnModel(line) {
    if (this.#isOutdated(line?.model)) throw new DOMException("the model has changed", "AbortError");
  }

  #ask(question, item) {
    this.#stream.abort();
    const stream = (this.#stream = new AbortController());
    const focus = this.priced ? undefined : (this.catalogue.totals[0] ?? item)?.spelling;
    const rows = (this.#asked = Object.fromEntries([...this.#rows].map(([key, values]) => [key, [...values]])));
    return [this.api.step({ ...question, focus, rows, quote: this.priced || !this.page }, stream.signal), stream];
  }

  /** If the stream breaks, as when its worker dies, it is asked for once more. */
  async #follow(lines, { signal }, retry = true) {
    try {
      for await (const line of lines) {
        if (signal.aborted || (line.state && !line.state.decisions)) break;
        this.#insistOnModel(line);
        this.#take(line);
        this.onChange();
      }
    } catch {
      if (retry && !signal.aborted) return this.resume();
    }
    if (signal.aborted) return;
    this.streaming = false;
    this.onChange();
  }

  #take({ state, suggestion, quote, figures }) {
    if (state) this.state = state;
    if (state && !state.decisions.length) this.#learnScales(state);
    if (figures) this.figures = { ...figures, rows: this.#asked };
    if (!suggestion || this.fresh) return;
    Object.assign(this, { suggestion, quote: quote ?? null, fresh: Boolean(suggestion.product) });
    if (this.fresh) this.emit("fdc-change");
  }

  #learnScales({ domains, open }) {
    for (const item of this.catalogue.items.filter(isNumber)) {
      this.scales.set(item, hull([...domains[item.key], ...(own(open, item.key) ?? [])]));
    }
  }

  /** Whether an item has a place in the current product: its feature is in, and a feature is itself. */
  has(item) {
    return (isFeature(item) ? this.current(item) : this.current(item.parent)) === true;
  }
}
