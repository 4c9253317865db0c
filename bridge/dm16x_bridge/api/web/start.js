// Loads the page's scripts, and starts again if one of them or of its styles is lost on the way.
// A browser drops its requests whenever its network changes, and never asks for them again.

const RETRY_MS = 2000;

const retry = () => setTimeout(() => location.reload(), RETRY_MS);
const hasMainStyle = getComputedStyle(document.documentElement).getPropertyValue("--back") !== "";
const hasAllStyles = [...document.querySelectorAll("link[rel=stylesheet]")].every(hasArrived);

// Whether a stylesheet has loaded. The rules of one that was lost cannot be read.
function hasArrived(link) {
  try {
    return link.sheet.cssRules !== null;
  } catch {
    return false;
  }
}

if (hasMainStyle && hasAllStyles) {
  const script = document.createElement("script");
  script.type = "module";
  script.src = "web/app.js";
  script.onerror = retry;
  script.onload = () => document.getElementById("loading").remove();
  document.head.append(script);
} else retry();
