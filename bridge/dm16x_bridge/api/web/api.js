// Talks to the bridge: requests, and the stream of status frames.

const TOKEN = "dm16x-token";

export const token = {
  get: () => localStorage.getItem(TOKEN),
  set: (value) => localStorage.setItem(TOKEN, value),
  forget: () => localStorage.removeItem(TOKEN),
};

const PIECE_BYTES = { least: 1 << 15, most: 1 << 20 };
const PIECE_S = 30;
const GIVE_UP_MS = 120_000; // The bridge waits this long for an upload that pauses.
const PROXY_FAILURES = [502, 503, 504];

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// Sends a request, and returns the response. Throws the bridge's error if it is refused.
export async function send(method, path, { headers, ...options } = {}) {
  const response = await fetch(`api/v1/${path}`, {
    method,
    headers: { Authorization: `Bearer ${token.get()}`, ...headers },
    ...options,
  }).catch(() => {
    throw new Error("The bridge does not answer.");
  });
  if (response.ok) return response;
  const { status, statusText } = response;
  const { error, ...details } = await response.json().catch((failure) => {
    if (!(failure instanceof SyntaxError)) throw new Error("The bridge's answer broke off.");
    return { error: `A proxy in front of the bridge answered ${status} ${statusText}.` };
  });
  throw Object.assign(new Error(error), details, { status });
}

// Sends a request, and returns its JSON or its bytes. Throws as `send` does.
export async function ask(method, path, body, seconds = 10) {
  const response = await send(method, path, {
    body: body instanceof Blob ? body : body && JSON.stringify(body),
    signal: AbortSignal.timeout(seconds * 1000),
  });
  return response.headers.get("Content-Type").includes("json")
    ? response.json()
    : new Uint8Array(await response.arrayBuffer());
}

// Sends a file of any size in pieces, and returns the route's answer. Throws as `send` does.
// It tries again while the link is down, and tells `onProgress` the fraction that has arrived.
export async function upload(method, path, file, onProgress = () => {}) {
  const key = crypto.getRandomValues(new Uint32Array(16)).join("").slice(0, 64);
  const ownPath = `uploads/${key}`;
  let received = null;
  let pieceBytes = PIECE_BYTES.most;
  let answeredAt = performance.now();

  // Returns the arguments of `send` for what the bridge needs next.
  async function nextRequest() {
    const headers = { "Upload-Key": key, "Upload-Length": file.size };
    if (received === null) return [method, path, { headers }];
    if (received === file.size) return ["GET", ownPath];
    const piece = file.slice(received, received + pieceBytes);
    const body = await piece.arrayBuffer().catch(() => {
      throw new Error("The file cannot be read. It may have changed, so choose it again.");
    });
    return ["PUT", `${ownPath}?offset=${received}`, { body }];
  }

  // Other uploads wait for this one, so the bridge is told when no more of it will come.
  const breakOff = () => send("DELETE", ownPath, { keepalive: true }).catch(() => {});
  addEventListener("pagehide", breakOff);
  try {
    for (;;) {
      const [verb, target, options] = await nextRequest();
      try {
        const signal = AbortSignal.timeout(PIECE_S * 1000);
        const response = await send(verb, target, { ...options, signal });
        const answer = await response.json();
        if (response.status !== 202) return answer;
        received = answer.received;
        answeredAt = performance.now();
        pieceBytes = Math.min(pieceBytes * 2, PIECE_BYTES.most);
        onProgress(received / (file.size || 1));
      } catch (error) {
        const isFinal = error.status && !PROXY_FAILURES.includes(error.status);
        if (isFinal || performance.now() - answeredAt > GIVE_UP_MS) throw error;
        pieceBytes = Math.max(pieceBytes / 4, PIECE_BYTES.least);
        await pause(Math.min(performance.now() - answeredAt, 2000));
      }
    }
  } catch (error) {
    if (!error.status) breakOff();
    throw error;
  } finally {
    removeEventListener("pagehide", breakOff);
  }
}

// Whether Home Assistant serves the page. Its login then stands in for the token.
export const isInsideHomeAssistant = () =>
  ask("GET", "info").then(
    (info) => info.ingress,
    () => false,
  );

// Returns a function that runs each job it is given once the earlier ones have ended, well or not.
export function inTurn() {
  let previous = Promise.resolve();
  return async (job) => {
    const result = previous.then(job);
    previous = result.catch(() => {});
    await result;
  };
}

// Returns the keys of an object, and of the objects inside it, as a text that can be compared.
const keysOf = (object) =>
  JSON.stringify(object, (_, value) => (value?.constructor === Object ? value : 0));

// Wraps `send`, so that its calls go one at a time and in order. The last body that waits is
// replaced by a newer one with the same keys, as when a slider is dragged. Other bodies are never
// merged, since a colour and then a palette would not mean the same as both at once.
export function newestOnly(send) {
  const enqueue = inTurn();
  let lastWaiting = null;
  return async (body) => {
    if (lastWaiting && keysOf(lastWaiting.body) === keysOf(body)) {
      lastWaiting.body = body;
      return;
    }
    const call = { body };
    lastWaiting = call;
    await enqueue(() => {
      if (lastWaiting === call) lastWaiting = null;
      return send(call.body);
    });
  };
}

// Applies a JSON Merge Patch. The objects have no prototype, since their keys are users' ids.
function merged(before, patch) {
  if (typeof patch !== "object" || Array.isArray(patch)) return patch;
  const result = Object.assign(Object.create(null), typeof before === "object" ? before : null);
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete result[key];
    else result[key] = merged(result[key], value);
  }
  return result;
}

// Passes each status frame to `onFrame`, and reconnects until the token is refused.
export async function follow(onFrame, onGone) {
  for (;;) {
    try {
      await ask("GET", "history", undefined, 4); // A WebSocket cannot tell why it was refused.
      await stream(onFrame);
    } catch (error) {
      if (error.status === 401) return;
    }
    onGone();
    await pause(1000);
  }
}

// Follows one WebSocket, and resolves when it has closed or the bridge has gone.
function stream(onFrame) {
  const inHex = [...(token.get() ?? "")]
    .map((letter) => letter.charCodeAt(0).toString(16))
    .join("");
  const url = new URL("api/v1/ws", location.href);
  url.protocol = url.protocol.replace("http", "ws");
  const socket = new WebSocket(url, ["dm16x", `token.${inHex}`]);
  let frame;
  let heartbeat;
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    frame = merged(message.type === "full" ? null : frame, message);
    onFrame(frame);
  };
  return new Promise((resolve) => {
    socket.onclose = resolve;
    // A bridge that loses power closes nothing.
    heartbeat = setInterval(() => ask("GET", "info", undefined, 4).catch(resolve), 3000);
  }).finally(() => {
    clearInterval(heartbeat);
    socket.close();
  });
}
