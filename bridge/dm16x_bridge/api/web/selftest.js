// Runs a chain's self-test. The bridge keeps the latest result, so any tab can show it.

import { ask } from "./api.js";
import { count, h, setText } from "./dom.js";

const LONGEST_TEST_S = 3600;

// Returns the first sentence of a result. A test that someone stopped has not failed.
function verdictText(found) {
  if (found.cancelled) return "The self-test was stopped, so it has no result.";
  if (found.problem) return `✕ Self-test: ${found.problem}`;
  if (found.passed)
    return `✓ Self-test passed: every output ${found.unused.length ? "in use " : ""}is good.`;
  const hot = found.hot ? ", a hot chip" : "";
  return `✕ Self-test: ${count(found.faults.length, "fault")}, ${found.untested} untested${hot}.`;
}

function resultText(found) {
  const unused = found.unused.map((fault) => `${fault.output} (${fault.kind})`).join(", ");
  const parts = [
    verdictText(found),
    found.advice,
    unused && `Unused outputs, which are no fault: ${unused}.`,
    ...found.limits,
    `Run at ${new Date(found.started).toLocaleString()}.`,
  ];
  return parts.filter(Boolean).join(" ");
}

export function selfTestControl(chainPath, chain) {
  const path = `${chainPath}/selftest`;
  const result = h("p", { role: "status" });
  const button = h("button", { onclick: run, hidden: !chain.detects.includes("open") });
  let wasTesting;

  async function showLatest() {
    const found = await ask("GET", path, undefined, LONGEST_TEST_S);
    setText(result, found.started ? resultText(found) : "");
  }

  async function run() {
    setText(result, "Testing…");
    try {
      await ask("POST", path, {}, LONGEST_TEST_S).catch((error) => {
        const question = "A console has this chain, and the test flashes every LED. Test anyway?";
        if (!error.message.startsWith("A console has") || !confirm(question)) throw error;
        return ask("POST", path, { force: true }, LONGEST_TEST_S);
      });
      await showLatest();
    } catch (error) {
      setText(result, error.message);
    }
  }

  return {
    button,
    result,
    update(next) {
      const isTesting = "selftest" in next;
      setText(button, isTesting ? `Testing, ${Math.round(next.selftest * 100)}%` : "Self-test");
      if (isTesting === wasTesting || button.hidden) return;
      wasTesting = isTesting;
      if (isTesting) setText(result, "Testing…");
      else showLatest();
    },
  };
}
