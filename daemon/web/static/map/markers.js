/* The icons of leaks, clusters and vans. Leaflet reads a string as HTML, so it is only ever given elements. */

const URGENCY = Object.keys(KINDS);

const divIcon = (html) => L.divIcon({ html, className: "marker", iconSize: [28, 28] });

function leakIcon({ kind, safety, label }) {
  return divIcon(element(safety ? "div.safety" : "div", shape(kind), label && element("span.label", label)));
}

/** A cluster takes the shape of its most urgent leak. */
function clusterIcon(cluster) {
  const leaks = cluster.getAllChildMarkers().map((marker) => marker.options.leak);
  const kind = URGENCY.find((each) => leaks.some((leak) => leak.kind === each));
  const safety = leaks.some((leak) => leak.safety);
  return divIcon(element(safety ? "div.safety" : "div", shape(kind), element("span.count", `×${leaks.length}`)));
}

function vanIcon({ heading_deg, label, stale }) {
  const arrow = shape(heading_deg === null ? "parked" : "van");
  arrow.style.transform = `rotate(${heading_deg ?? 0}deg)`;
  return divIcon(element(stale ? "div.van.stale" : "div.van", arrow, label && element("span.label", label)));
}

const describeLeak = (leak) => `${leak.id}: ${KINDS[leak.kind]}, ${leak.level} on ${leak.channel}`;

function leakLegend(leaks) {
  const kinds = URGENCY.filter((kind) => leaks.some((leak) => leak.kind === kind));
  const entries = kinds.map((kind) => element("span", shape(kind), KINDS[kind].toLowerCase()));
  if (leaks.some((leak) => leak.safety)) entries.push(element("span", element("i.safety"), "in a safety band"));
  return element("div.legend", entries.length > 0 && element("b", "Leaks"), ...entries);
}
