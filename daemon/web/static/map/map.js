/* The map of all three pages: grid, scale bar, optional tiles, tracks, leaks and vans. */

class LeakMap {
  constructor(container, { tiles, onPick, scrollsWithPage = false }) {
    // MarkerCluster needs a maxZoom even with no tiles. The canvases are drawn afresh, not animated.
    this.map = L.map(container, {
      center: [20, 0],
      zoom: 2,
      minZoom: 2,
      maxZoom: MAX_ZOOM,
      zoomSnap: 0.25,
      zoomAnimation: false,
      fadeAnimation: false,
      zoomControl: false,
      scrollWheelZoom: !scrollsWithPage,
    });
    if (scrollsWithPage) this.map.once("focus", () => this.map.scrollWheelZoom.enable());
    this.map.attributionControl.setPrefix(false);
    L.control.zoom({ position: "bottomright" }).addTo(this.map);
    L.control.scale({ imperial: false }).addTo(this.map);
    addTiles(this.map, tiles);

    Object.assign(this, { onPick, scale: SCALES.limit, tracks: [], homeLon: null, leaks: new Map(), vans: new Map() });
    new ViewCanvas(this.map, 150, (pen) => drawGrid(pen, this.map)).drawSoon();
    this.trackCanvas = new ViewCanvas(this.map, 350, (pen) => drawTracks(pen, this.map, this.scale, this.tracks));
    this.clusters = L.markerClusterGroup({
      iconCreateFunction: clusterIcon,
      maxClusterRadius: 26,
      showCoverageOnHover: false,
      animate: false,
    }).addTo(this.map);
    this.doubt = L.circle([0, 0], { radius: 1, color: "#14283c", weight: 1.5, dashArray: "4 4", fillOpacity: 0.06 });
    new ResizeObserver(() => this.map.invalidateSize()).observe(container);
  }

  /** Longitudes stay within half a turn of the first one seen, so that the antimeridian is a line like any other. */
  place({ lat, lon }) {
    this.homeLon ??= lon;
    return L.latLng(lat, lon + 360 * Math.round((this.homeLon - lon) / 360));
  }

  showTracks(scale, tracks) {
    Object.assign(this, { scale, tracks });
    this.trackCanvas.drawSoon();
  }

  /** Markers that have not changed are left alone. */
  showLeaks(leaks) {
    const placed = leaks.filter((leak) => leak.lat !== null);
    const wanted = new Map(placed.map((leak) => [JSON.stringify(leak), leak]));
    const gone = [...this.leaks.keys()].filter((key) => !wanted.has(key));
    const added = [...wanted.keys()].filter((key) => !this.leaks.has(key));
    if (gone.length) this.clusters.removeLayers(gone.map((key) => this.leaks.get(key)));
    for (const key of gone) this.leaks.delete(key);
    for (const key of added) {
      const leak = wanted.get(key);
      const zIndexOffset = -100 * URGENCY.indexOf(leak.kind);
      const marker = L.marker(this.place(leak), { icon: leakIcon(leak), title: describeLeak(leak), leak, zIndexOffset });
      marker.on("click", () => this.circle(leak));
      this.leaks.set(key, this.onPick ? marker.on("click", () => this.onPick(leak)) : marker.bindPopup(this.popup(leak)));
    }
    if (added.length) this.clusters.addLayers(added.map((key) => this.leaks.get(key)));
  }

  popup(leak) {
    const link = leak.href && Object.assign(element("a", "Details"), { href: leak.href });
    return () => element("div", element("div", describeLeak(leak)), link);
  }

  showVans(vans) {
    for (const [name, marker] of this.vans) {
      if (vans.some((van) => van.label === name)) continue;
      marker.remove();
      this.vans.delete(name);
    }
    for (const van of vans) {
      const marker = this.vans.get(van.label) ?? L.marker([0, 0], { interactive: false, zIndexOffset: 1000 });
      this.vans.set(van.label, marker.setLatLng(this.place(van)).setIcon(vanIcon(van)).addTo(this.map));
    }
  }

  /** Rings a leak with its position error; null takes the ring away. */
  circle(leak) {
    if (leak?.error_m) this.doubt.setLatLng(this.place(leak)).setRadius(leak.error_m).addTo(this.map);
    else this.doubt.remove();
  }

  goTo(thing, leastZoom) {
    this.map.setView(this.place(thing), Math.max(this.map.getZoom(), leastZoom), { animate: false });
  }

  fit({ onlyTracks = false } = {}) {
    const bounds = L.latLngBounds([]);
    for (const track of this.tracks) if (track.bounds.isValid()) bounds.extend(track.bounds);
    for (const marker of onlyTracks ? [] : [...this.leaks.values(), ...this.vans.values()]) bounds.extend(marker.getLatLng());
    this.map.invalidateSize();
    if (bounds.isValid()) this.map.fitBounds(bounds, { padding: [36, 36], maxZoom: 18, animate: false });
  }
}

/** Ties a list of layers, as the server describes them, to a <select> and a legend. */
function offerLayers(leakMap, layers, select, legend) {
  const choices = new Map();
  for (const scale of Object.keys(SCALES)) {
    const own = layers.filter((layer) => layer.scale === scale);
    const names = [...new Set(own.map((layer) => layer.channel))];
    const tracks = own.map((layer) => new Track(leakMap, SCALES[scale], layer.side).update(layer.points));
    const title = { limit: "Level", noise: "Relative level", coverage: "Coverage" }[scale];
    if (names.length > 1) choices.set(`${title}: ${scale === "coverage" ? "worst" : "highest"} channel`, [scale, tracks]);
    for (const name of names) choices.set(`${title}: ${name}`, [scale, tracks.filter((_, at) => own[at].channel === name)]);
  }
  setOptions(select, [...choices.keys()].map((name) => [name, name]));
  select.hidden = choices.size === 0;
  select.onchange = () => {
    const [scale, tracks] = choices.get(select.value) ?? ["limit", []];
    leakMap.showTracks(SCALES[scale], tracks);
    legend.replaceChildren(tracks.length ? scaleLegend(SCALES[scale]) : "");
  };
  select.onchange();
}
