// The connection to the station: the pushed picture of the board, its clocks, and requests.

const SILENCE_MS = 3000; // The station sends something every second.
const RETRY_MS = 1000;
const DRIFT = 1.001; // The most that the station's stopwatch may lose on this browser's.
const token = new URLSearchParams(location.search).get("token") ?? "";

// Anyone can read a wall screen's address bar. After a reload, the locked page brings the token back from here.
try {
  sessionStorage.setItem("token", token);
  history.replaceState(null, "", location.pathname + location.hash);
} catch {
  // Storage is forbidden, so only the address can keep it.
}

export const station = {
  parts: new Map(),
  lost: false,
  squad: "", // The one that the user has chosen, or all.
  frame: { now: 0, time: Date.now() / 1000, speed: 1, received: performance.now() },

  /** The parts of one kind that belong to the chosen squad. */
  all(kind) {
    const found = [];
    for (const [key, part] of this.parts) {
      if (key.startsWith(`${kind}/`) && (!this.squad || part.squad === this.squad)) found.push(part);
    }
    return found;
  },

  // Both clocks are the station's, carried on by this browser's stopwatch. Its own calendar may be wrong.
  silentS() {
    return (performance.now() - this.frame.received) / 1000;
  },
  time() {
    return this.frame.time + this.silentS() * this.frame.speed;
  },
  age(moment) {
    return moment == null ? null : this.frame.now + this.silentS() * this.frame.speed - moment;
  },
};

export function address(path, query = {}) {
  const given = Object.entries({ ...query, token }).filter(([, value]) => value !== "" && value != null);
  return `${path}?${new URLSearchParams(given)}`;
}

async function request(path, query, options) {
  const response = await fetch(address(path, query), options).catch(() => {
    throw new Error("the station does not answer");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

export const get = (path, query) => request(path, query);

export const post = (path, body) =>
  request(path, {}, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

/** Calls `changed` with the keys of the parts that changed, and with none when the station is lost. */
export function connect(changed) {
  const source = new EventSource(address("/ui/stream"));
  let watchdog = setTimeout(lose, SILENCE_MS);
  let first = true;

  function lose() {
    clearTimeout(watchdog);
    source.close();
    station.lost = true;
    changed([]);
    setTimeout(connect, RETRY_MS, changed);
  }

  source.onerror = lose;
  source.onmessage = (message) => {
    const { parts, ...frame } = JSON.parse(message.data);
    // A frame that sat in a buffer counts from when it should have come, so that old news never looks fresh.
    const due = station.frame.received + ((frame.now - station.frame.now) / frame.speed) * 1000 * DRIFT;
    frame.received = first ? performance.now() : Math.min(performance.now(), due);
    const patienceMs = frame.received + SILENCE_MS - performance.now();
    if (patienceMs <= 0) return lose();
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, patienceMs);
    const keys = new Set([...(first ? station.parts.keys() : []), ...Object.keys(parts)]);
    if (first) station.parts.clear();
    first = false;
    for (const [key, part] of Object.entries(parts)) {
      if (part === null) station.parts.delete(key);
      else station.parts.set(key, part);
    }
    Object.assign(station, { lost: false, frame });
    changed([...keys]);
  };
}
