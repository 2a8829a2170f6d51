// Defines <fdc-configurator>. The server's own page and a shop's page use the same element.

import { Api } from "./api.js";
import { Catalogue } from "./catalogue.js";
import { h } from "./dom.js";
import { frameView } from "./frame.js";
import { loadLocale } from "./locale.js";
import { Shop } from "./shop.js";
import { AddressTrail, MemoryTrail } from "./trail.js";

const STYLES = ["frame.css", "choices.css", "panel.css"];
const WATCH_MILLISECONDS = 1500;

class Configurator extends HTMLElement {
  static observedAttributes = ["lang"];

  #body = h("div", {});
  #api;
  #setup;
  #trail;
  #shop;
  #frame;
  #watch;
  #opening = Promise.resolve();

  /** The customer's decisions. Setting them keeps those that fit the model. */
  get decisions() {
    return this.#shop?.texts() ?? [];
  }

  set decisions(texts) {
    this.#later(() => this.#shop.step(() => this.#shop.restore(texts)));
  }

  /** The latest quote, or null while it is being worked out. */
  get quote() {
    return this.#shop?.fresh ? this.#shop.quote : null;
  }

  connectedCallback() {
    this.#later(() => (this.#shop ? this.#draw(this.#shop.locale) : this.#open()));
    // A page may have set the property before this script ran.
    if (Object.hasOwn(this, "decisions")) {
      const { decisions } = this;
      delete this.decisions;
      this.decisions = decisions;
    }
    if (!this.shadowRoot) this.attachShadow({ mode: "open" });
    this.#watch = setInterval(() => this.#setup?.reload && this.#shop?.checkModel(), WATCH_MILLISECONDS);
  }

  disconnectedCallback() {
    clearInterval(this.#watch);
    this.#later(() => this.isConnected || this.#frame?.close());
  }

  attributeChangedCallback() {
    if (this.shadowRoot) this.#later(async () => this.#draw(await this.#locale()));
  }

  #later(work) {
    this.#opening = this.#opening.then(work).catch((error) => {
      const message = this.#shop?.locale.t("unreachable") ?? `The configurator cannot be loaded: ${error.message}.`;
      if (this.#frame) this.#shop.notify(message);
      else this.shadowRoot.replaceChildren(h("p", { role: "alert" }, message));
    });
  }

  async #open() {
    const page = this.hasAttribute("page");
    const server = this.getAttribute("server")?.replace(/\/?$/, "/");
    this.#api = new Api(server ? new URL(server, document.baseURI) : new URL("..", import.meta.url));
    const sheets = [
      ...STYLES.map((name) => new URL(name, import.meta.url)),
      ...(page ? [this.#api.url("theme.css")] : []),
    ];
    const links = sheets.map((href) => h("link", { rel: "stylesheet", href }));
    const styled = Promise.all(links.map((link) => new Promise((done) => (link.onload = link.onerror = done))));
    this.shadowRoot.replaceChildren(...links, this.#body);
    const [tree, setup] = await Promise.all([this.#api.ask("api/model"), this.#api.ask("page.json"), styled]);
    this.#setup = setup;
    this.#trail = page ? new AddressTrail() : new MemoryTrail(JSON.parse(this.getAttribute("decisions") ?? "[]"));
    await this.#start(tree, await this.#locale());
  }

  #locale() {
    const asked = this.hasAttribute("page")
      ? new URLSearchParams(location.search).get("lang")
      : this.closest("[lang]")?.lang;
    return loadLocale(this.#api, this.#setup.languages, asked);
  }

  async #start(tree, locale) {
    this.#shop?.close();
    const shop = (this.#shop = new Shop(this.#api, new Catalogue(tree), this.#trail, this.hasAttribute("page")));
    shop.submitLabel = this.getAttribute("submit-label");
    shop.emit = (name) => {
      const detail = { decisions: shop.texts(), quote: shop.quote };
      this.dispatchEvent(new CustomEvent(name, { detail, bubbles: true, composed: true }));
    };
    shop.onNewModel = () =>
      this.#later(async () => this.#shop === shop && this.#start(await this.#api.ask("api/model"), shop.locale));
    shop.onLanguage = (language) => {
      const address = new URL(location);
      address.searchParams.set("lang", language);
      history.replaceState(history.state, "", address);
      this.#later(async () =>
        this.#draw(await this.#locale())
          .querySelector("select")
          .focus(),
      );
    };
    this.#draw(locale);
    await shop.start();
  }

  #draw(locale) {
    const shop = Object.assign(this.#shop, { locale });
    const place = this.#frame?.close();
    this.#frame = frameView(shop, this, place);
    this.#body.replaceChildren(this.#frame.element);
    if (shop.page) {
      document.documentElement.lang = locale.language;
      document.title = shop.catalogue.title ?? locale.t("configurator");
    }
    shop.onChange = this.#frame.update;
    shop.onChange();
    return this.#frame.element;
  }
}

if (!customElements.get("fdc-configurator")) customElements.define("fdc-configurator", Configurator);
