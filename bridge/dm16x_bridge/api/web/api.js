// The connection to the bridge.

const TOKEN = "dm16x-token";

export const token = {
  get: () => localStorage.getItem(TOKEN),
  set: (value) => localStorage.setItem(TOKEN, value),
  forget: () => localStorage.removeItem(TOKEN),
};

export async function ask(method, path, body, seconds = 10) {
  const response = await fetch(`api/v1/${path}`, {
    method,
    body: body instanceof Blob ? body : body && JSON.stringify(body),
    headers: { Authorization: `Bearer ${token.get()}` },
    signal: AbortSignal.timeout(seconds * 1000),
  }).catch(() => {
    throw new Error("The bridge does not answer.");
  });
  if (!response.ok) {
    const { error, errors } = await response.json();
    throw Object.assign(new Error(error), { status: response.status, errors });
  }
  return response.headers.get("Content-Type").includes("json")
    ? response.json()
    : new Uint8Array(await response.arrayBuffer());
}

// Inside Home Assistant, its own login stands in for the token.
export const isInsideHomeAssistant = () =>
  ask("GET", "info").then((info) => info.ingress, () => false);

// Calls `send` with the newest value, and never while the last call is still on its way.
export function newestOnly(send) {
  let waiting = null;
  let busy = false;
  return async (value) => {
    waiting = { ...waiting, ...value };
    if (busy) return;
    busy = true;
    try {
      while (waiting) {
        const next = waiting;
        waiting = null;
        await send(next);
      }
    } finally {
      busy = false;
    }
  };
}

// JSON Merge Patch. The objects have no prototype, since their keys are the users' ids.
function merged(before, patch) {
  if (typeof patch !== "object" || Array.isArray(patch)) return patch;
  const result = Object.assign(Object.create(null), typeof before === "object" ? before : null);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else result[key] = merged(result[key], value);
  }
  return result;
}

// Follows the status until the token is refused.
export async function follow(onFrame, onGone) {
  for (;;) {
    try {
      await ask("GET", "history", undefined, 4); // A WebSocket cannot tell why it was refused.
      await stream(onFrame);
    } catch (error) {
      if (error.status === 401) return;
    }
    onGone();
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

function stream(onFrame) {
  const inHex = [...(token.get() ?? "")].map((letter) => letter.charCodeAt(0).toString(16)).join("");
  const url = new URL("api/v1/ws", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url, ["dm16x", `token.${inHex}`]);
  let frame, pulse;
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    frame = merged(message.type === "full" ? null : frame, message);
    onFrame(frame);
  };
  return new Promise((resolve) => {
    socket.onclose = resolve;
    // A bridge that loses power closes nothing.
    pulse = setInterval(() => ask("GET", "info", undefined, 4).catch(resolve), 3000);
  }).finally(() => {
    clearInterval(pulse);
    socket.close();
  });
}
