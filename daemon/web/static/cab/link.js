/* The connection to the daemon. It asks for one update at a time, so none can queue, and it reconnects by itself. */

const STALE_LINK_MS = 1000;
const DEAD_LINK_MS = 4000; // out of Wi-Fi range, a socket can stay open for minutes

/** `request()` gives the text to ask with. `onSilence(seconds)` is called while updates are overdue. */
function keepConnected({ request, onUpdate, onSilence }) {
  let socket = null;
  let heardMs = null;
  let triedMs = 0;

  function connect() {
    if (socket) Object.assign(socket, { onopen: null, onmessage: null }).close();
    triedMs = Date.now();
    socket = new WebSocket(new URL("page/live", location.href).href.replace(/^http/, "ws"));
    socket.onopen = () => socket.send(request());
    socket.onmessage = ({ data }) => {
      heardMs = triedMs = Date.now();
      socket.send(request());
      onUpdate(JSON.parse(data));
    };
  }

  const startedMs = Date.now();
  setInterval(() => {
    const now = Date.now();
    if (now - (heardMs ?? startedMs) > STALE_LINK_MS) onSilence(heardMs && (now - heardMs) / 1000);
    if (now - triedMs > (socket.readyState === WebSocket.CLOSED ? STALE_LINK_MS : DEAD_LINK_MS)) connect();
  }, 250);
  connect();
}
