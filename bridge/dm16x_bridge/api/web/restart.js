// Restarts the bridge, and follows it if its page moves to another address.

import { ask, isInsideHomeAssistant, token } from "./api.js";
import { h, setText } from "./dom.js";

const SETTING_NAMES = {
  "api.host": "the page's new address",
  "api.port": "the page's new port",
  "api.tls": "the change to HTTPS or HTTP",
  id: "the id from the backup",
};
const STOP_MS = 2000; // The old bridge answers for a moment longer.

// Returns where this page will be after the restart, or null if it stays where it is.
async function newAddress(before, after) {
  const isSame = ["host", "port", "tls"].every((key) => before[key] === after[key]);
  if (isSame || (await isInsideHomeAssistant())) return null;
  const url = new URL(location.href);
  url.protocol = after.tls ? "https:" : "http:";
  url.port = after.port;
  const isEveryAddress = ["0.0.0.0", "::"].includes(after.host);
  if (after.host !== before.host && !isEveryAddress)
    url.hostname = after.host.includes(":") ? `[${after.host}]` : after.host;
  // A browser remembers the token separately for each address.
  url.hash = `token=${encodeURIComponent(token.get())}`;
  return url;
}

// Builds a button that restarts the bridge, and the line that says how that went.
export function restartButton(label) {
  const outcome = h("span", { role: "status" });
  const button = h("button", {}, label);
  let run; // Tells this run of the bridge from the next.
  let address;

  button.onclick = async () => {
    button.disabled = true;
    try {
      const before = address;
      const url = await newAddress(before, await ask("POST", "restart", undefined, 120));
      setText(outcome, "Restarting…");
      if (!url) return;
      outcome.append(" The page moves to ", h("a", { href: url.href }, url.origin), ".");
      setTimeout(() => location.assign(url), STOP_MS);
    } catch (error) {
      setText(outcome, `✕ ${error.message}`);
      button.disabled = false;
    }
  };

  return {
    parts: [button, outcome],
    update(frame) {
      if (frame.run !== run) {
        setText(outcome, button.disabled ? "✓ Restarted." : "");
        button.disabled = false;
      }
      run = frame.run;
      address = frame.listening;
    },
  };
}

// Builds the notice that shows while saved settings wait for a restart.
export function restartNotice() {
  const text = h("span", { class: "grow" });
  const restart = restartButton("Restart");
  const element = h("div", { class: "notice info row", hidden: true }, text, restart.parts);
  return {
    element,
    update(frame) {
      const waiting = (frame.needs_restart ?? []).map((key) => SETTING_NAMES[key] ?? key);
      const names = new Intl.ListFormat("en").format(waiting);
      element.hidden = !waiting.length;
      setText(text, `Restart the bridge to apply ${names}. The lights go out for a few seconds.`);
      restart.update(frame);
    },
  };
}
