import { h } from "../../web/dom.js";
import { apiKey } from "../api.js";

export function keyForm(onkey, complaint) {
  // A header can carry only these characters.
  const input = h("input", { type: "password", required: true, pattern: "[ -~]+", autocomplete: "current-password" });
  const onsubmit = (event) => {
    event.preventDefault();
    apiKey.set(input.value.trim());
    onkey();
  };
  requestAnimationFrame(() => input.focus());
  return h(
    "form.card.stack.key-form",
    { onsubmit },
    h("h1", null, "This service needs a key"),
    h("p.muted", null, "Ask whoever runs it for its FRAMEGAUGE_API_KEY. The key is kept until you close this tab."),
    h("label.field", null, "API key", input),
    complaint && h("p.failure", { role: "alert" }, complaint),
    h("button.primary", null, "Continue"),
  );
}
