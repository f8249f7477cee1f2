/* The grid and the tracks, on canvases the size of the map. Leaflet's own lines are too slow for a day's drive. */

const SIDE_OFFSET_PX = 6;
const LEAST_STEP_PX = 1.5;

/** A canvas in a pane that `draw(pen)` fills again whenever the view changes. */
class ViewCanvas {
  constructor(map, zIndex, draw) {
    const pane = map.createPane(`canvas${zIndex}`);
    pane.style.zIndex = zIndex;
    Object.assign(this, { map, draw, canvas: pane.appendChild(element("canvas.view")), asked: false });
    map.on("move", () => this.drawSoon()).on("moveend resize", () => this.drawNow());
  }

  drawSoon() {
    if (this.asked) return;
    this.asked = true;
    requestAnimationFrame(() => this.asked && this.drawNow());
  }

  drawNow() {
    this.asked = false;
    const { x, y } = this.map.getSize();
    if (!x || !y) return;
    Object.assign(this.canvas.style, { width: `${x}px`, height: `${y}px` });
    L.DomUtil.setPosition(this.canvas, this.map.containerPointToLayerPoint([0, 0]));
    this.draw(blankCanvas(this.canvas, x, y));
  }
}

/** Points [lat, lon, level, starts a line], projected once. `side` is −1 for left, 1 for right, 0 for neither. */
class Track {
  constructor(leakMap, scale, side = 0) {
    Object.assign(this, { leakMap, scale, side, points: [], bounds: L.latLngBounds([]) });
  }

  /** Replaces the points from index `from` on. */
  update(points, from = 0) {
    this.points.length = from;
    for (const [lat, lon, level, starts] of points) {
      const place = this.leakMap.place({ lat, lon });
      const { x, y } = L.CRS.EPSG3857.latLngToPoint(place, 0);
      this.points.push({ x, y, line: lineIndex(this.scale, level), starts });
      this.bounds.extend(place);
    }
    return this;
  }

  /** Adds each point's part of the road, half way to each neighbour, to the path of its level. */
  trace(paths, map) {
    const zoom = 2 ** map.getZoom();
    const corner = map.getPixelBounds().min;
    const size = map.getSize();
    let [lastX, lastY, lastLine] = [0, 0, 0];
    this.points.forEach((point, at) => {
      const [x, y] = [point.x * zoom - corner.x, point.y * zoom - corner.y];
      const ends = this.points[at + 1]?.starts ?? true;
      const [dx, dy] = [x - lastX, y - lastY];
      const step = Math.hypot(dx, dy);
      const least = this.side ? SIDE_OFFSET_PX : LEAST_STEP_PX;
      // Points too close to tell apart are skipped, but never one that is higher.
      if (!point.starts && !ends && step < least && point.line <= lastLine) return;
      const outside = Math.max(x, lastX) < -9 || Math.min(x, lastX) > size.x + 9
        || Math.max(y, lastY) < -9 || Math.min(y, lastY) > size.y + 9;
      if (point.starts && ends) {
        paths[point.line].moveTo(x, y);
        paths[point.line].lineTo(x + 0.1, y);
      } else if (!point.starts && !outside) {
        const shift = (this.side * SIDE_OFFSET_PX) / (step || 1);
        const [fromX, fromY] = [lastX - dy * shift, lastY + dx * shift];
        for (const [line, part] of [[lastLine, 0], [point.line, 1]]) {
          paths[line].moveTo(fromX + dx / 2, fromY + dy / 2);
          paths[line].lineTo(fromX + dx * part + 0.01, fromY + dy * part);
        }
      }
      [lastX, lastY, lastLine] = [x, y, point.line];
    });
  }
}

/** Higher levels go on top, so that no peak hides under another pass or channel. */
function drawTracks(pen, map, scale, tracks) {
  const lines = [scale.missing, ...scale.lines];
  const paths = lines.map(() => new Path2D());
  for (const track of tracks) track.trace(paths, map);
  const thinning = Math.min(1, Math.max(0.45, (map.getZoom() - 10) / 6));
  pen.lineCap = "round";
  lines.forEach((line, at) => {
    if (!line) return;
    pen.strokeStyle = line.colour;
    pen.lineWidth = line.width * thinning;
    pen.stroke(paths[at]);
  });
}
