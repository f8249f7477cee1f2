/* Street tiles. They lie over the grid, so that the grid shows wherever they fail to load. */

const OSM_CREDIT = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
const MAX_ZOOM = 20;

function addTiles(map, tiles) {
  if (!tiles) return;
  // OpenStreetMap's policy demands a Referer, and a page opened from a file sends none.
  if (tiles.osm && !location.protocol.startsWith("http")) {
    map.attributionControl.addAttribution("OpenStreetMap tiles show only when a web server serves this file");
    return;
  }
  const layer = L.tileLayer(tiles.url, {
    // Leaflet reads an attribution as HTML, so it is escaped by way of a text node.
    attribution: [tiles.osm && OSM_CREDIT, element("p", tiles.attribution).innerHTML].filter(Boolean).join(", "),
    minZoom: tiles.min_zoom ?? 0,
    maxNativeZoom: tiles.max_zoom ?? 19,
    maxZoom: MAX_ZOOM,
    referrerPolicy: "strict-origin",
    errorTileUrl: L.Util.emptyImageUrl,
  });
  if (tiles.embedded) layer.getTileUrl = ({ z, x, y }) => tiles.embedded[`${z}/${x}/${y}`] ?? L.Util.emptyImageUrl;
  layer.addTo(map);
}
