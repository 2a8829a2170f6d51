// Listens to the configurator, and sends an order to the shop's own back end.

const [basket, checkout, offer, outcome, order] = ["basket", "checkout", "offer", "outcome", "order"].map((id) =>
  document.getElementById(id),
);
const priceOf = ({ price, currency }) =>
  new Intl.NumberFormat("en", currency ? { style: "currency", currency } : {}).format(price);

let wish = null;

function propose(quote) {
  wish = { decisions: quote.decisions, price: quote.price, currency: quote.currency };
  offer.textContent = `${quote.title}: ${priceOf(quote)}`;
}

document.addEventListener("fdc-change", ({ detail: { quote } }) => {
  basket.textContent = `${quote.missing.length ? "About" : "Yours for"} ${priceOf(quote)}`;
});

document.addEventListener("fdc-submit", ({ detail: { quote } }) => {
  propose(quote);
  outcome.textContent = "";
  order.disabled = false;
  checkout.showModal();
});

order.onclick = async () => {
  order.disabled = true;
  const answer = await fetch("orders", { method: "POST", body: JSON.stringify(wish) })
    .then((response) => response.json())
    .catch(() => ({ error: "The shop cannot be reached. Please try again." }));
  if (answer.quote) propose(answer.quote);
  outcome.textContent = answer.error ?? `Thank you. Your order has the number ${answer.number}.`;
  order.disabled = !answer.error;
};
