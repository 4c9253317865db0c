// Loads the page's scripts, and starts again if one of them or the style is lost on the way.
// A browser drops its requests whenever its network changes, and never asks for them again.

const RETRY_MS = 2000;

const retry = () => setTimeout(() => location.reload(), RETRY_MS);
const hasStyle = getComputedStyle(document.documentElement).getPropertyValue("--back") !== "";

if (hasStyle) {
  const script = document.createElement("script");
  script.type = "module";
  script.src = "web/app.js";
  script.onerror = retry;
  script.onload = () => document.getElementById("loading").remove();
  document.head.append(script);
} else retry();
