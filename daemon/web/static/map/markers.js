/* The icons of leaks, clusters and vans. Leaflet reads a string as HTML, so it is only ever given elements. */

const URGENCY = Object.keys(KINDS);

const divIcon = (html) => L.divIcon({ html, className: "marker", iconSize: [24, 24] });
const ringed = (safety, ...children) => divIcon(element(safety ? "div.safety" : "div", ...children));

const leakIcon = ({ kind, safety, label }) => ringed(safety, shape(kind), label && element("span.label", label));

/** A cluster takes the shape of its most urgent leak. A few numbered ones keep their numbers, for paper. */
function clusterIcon(cluster) {
  const leaks = cluster.getAllChildMarkers().map((marker) => marker.options.leak);
  const kind = URGENCY.find((each) => leaks.some((leak) => leak.kind === each));
  const ranks = leaks[0].rank && leaks.map((leak) => leak.rank).sort((a, b) => a - b).join(", ");
  const label = ranks?.length <= 8 ? element("span.label", ranks) : element("span.count", `×${leaks.length}`);
  return ringed(leaks.some((leak) => leak.safety), shape(kind), label);
}

function vanIcon({ heading_deg, label, stale }) {
  const arrow = shape(heading_deg === null ? "parked" : "van");
  arrow.style.transform = `rotate(${heading_deg ?? 0}deg)`;
  return divIcon(element(stale ? "div.van.stale" : "div.van", arrow, label && element("span.label", label)));
}

const describeLeak = ({ id, kind, level, channel, safety }) =>
  `${id}: ${KINDS[kind]}, ${level} on ${channel}${safety ? ", in a safety band" : ""}`;

function leakLegend(leaks, leftOut) {
  const kinds = URGENCY.filter((kind) => leaks.some((leak) => leak.kind === kind));
  const entries = kinds.map((kind) => element("span", shape(kind), KINDS[kind].toLowerCase()));
  if (leaks.some((leak) => leak.safety)) entries.push(element("span", element("i.safety"), "in a safety band"));
  if (leaks.some((leak) => leak.error_m)) entries.push(element("span", element("i.doubt"), "position error"));
  if (leftOut.length) entries.push(element("span", shape("left-out"), "heard, but no leak"));
  return element("div.legend", entries.length > 0 && element("b", "Leaks"), ...entries);
}
