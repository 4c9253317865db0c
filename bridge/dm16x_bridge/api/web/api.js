// Talks to the bridge: requests, and the stream of status frames.

const TOKEN = "dm16x-token";

export const token = {
  get: () => localStorage.getItem(TOKEN),
  set: (value) => localStorage.setItem(TOKEN, value),
  forget: () => localStorage.removeItem(TOKEN),
};

// Sends a request, and returns its JSON or its bytes. Throws the bridge's error if it is refused.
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

// Sends a file of any size by PUT, and tells `onProgress` the share that has gone.
export function upload(path, file, onProgress) {
  const request = new XMLHttpRequest(); // `fetch` does not report its progress.
  request.open("PUT", `api/v1/${path}`);
  request.setRequestHeader("Authorization", `Bearer ${token.get()}`);
  request.responseType = "json";
  request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / (total || 1));
  return new Promise((resolve, reject) => {
    request.onloadend = () => {
      if (request.status === 200) resolve(request.response);
      else reject(new Error(request.response?.error ?? "The upload broke off."));
    };
    request.send(file);
  });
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
    await new Promise((resolve) => setTimeout(resolve, 1000));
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
