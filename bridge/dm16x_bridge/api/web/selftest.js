// A chain's self-test. The bridge keeps the latest result, so any tab can show it.

import { ask } from "./api.js";
import { count, h, say } from "./dom.js";

const LONGEST_TEST_S = 3600;

function resultText(found) {
  const hot = found.hot ? ", a hot chip" : "";
  const troubles = `${count(found.faults.length, "fault")}, ${found.untested} untested${hot}.`;
  const unused = found.unused.map((fault) => `${fault.output} (${fault.kind})`).join(", ");
  const parts = [
    found.passed
      ? `✓ Self-test passed: every output ${unused && "in use "}is good.`
      : `✕ Self-test: ${found.problem ?? troubles}`,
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
    say(result, found.started ? resultText(found) : "");
  }

  async function run() {
    say(result, "Testing…");
    try {
      await ask("POST", path, {}, LONGEST_TEST_S).catch((error) => {
        const question = "A console has this chain, and the test flashes every LED. Test anyway?";
        if (!error.message.startsWith("A console has") || !confirm(question)) throw error;
        return ask("POST", path, { force: true }, LONGEST_TEST_S);
      });
      await showLatest();
    } catch (error) {
      say(result, error.message);
    }
  }

  return {
    button,
    result,
    update(next) {
      const isTesting = "selftest" in next;
      say(button, isTesting ? `Testing, ${Math.round(next.selftest * 100)}%` : "Self-test");
      if (isTesting === wasTesting || button.hidden) return;
      wasTesting = isTesting;
      if (isTesting) say(result, "Testing…");
      else showLatest();
    },
  };
}
