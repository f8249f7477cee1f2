/* Lines of latitude and longitude, so that the map makes sense with no streets on it. */

function drawGrid(pen, map) {
  const bounds = map.getBounds();
  const size = map.getSize();
  pen.strokeStyle = "#d6dee5";
  pen.fillStyle = "#66737f";
  pen.lineWidth = 1;

  function eachLine(from, to, pixels, letters, draw) {
    const step = roundStep(((to - from) * 110) / pixels);
    const digits = Math.max(0, Math.ceil(-Math.log10(step) - 1e-9));
    for (let count = Math.ceil(from / step); count * step <= to; count += 1) {
      const degrees = L.Util.wrapNum(count * step, [-180, 180], true);
      pen.beginPath();
      draw(count * step, `${Math.abs(degrees).toFixed(digits)}° ${letters[Number(degrees < 0)]}`);
      pen.stroke();
    }
  }

  eachLine(bounds.getWest(), bounds.getEast(), size.x, "EW", (lon, label) => {
    const x = map.latLngToContainerPoint([0, lon]).x + 0.5;
    pen.moveTo(x, 0);
    pen.lineTo(x, size.y);
    if (x > 50 && x < size.x - pen.measureText(label).width - 6) pen.fillText(label, x + 4, 13);
  });
  eachLine(bounds.getSouth(), bounds.getNorth(), size.y, "NS", (lat, label) => {
    const y = map.latLngToContainerPoint([lat, 0]).y + 0.5;
    pen.moveTo(0, y);
    pen.lineTo(size.x, y);
    if (y > 30 && y < size.y - 30) pen.fillText(label, 4, y - 4);
  });
}
