/* The live spectrum, with the channel marked and the limit line. */

class SpectrumPlot {
  constructor(figure) {
    [this.canvas, this.caption] = figure.children;
    [this.low, this.high] = [Infinity, -Infinity];
  }

  /** The axis moves only when the trace leaves it or shrinks well inside it, so that it does not jitter. */
  fitAxis({ levels, limit }) {
    const sorted = [...levels].sort((a, b) => a - b);
    const floor = sorted[Math.floor(sorted.length / 8)];
    const low = Math.min(floor, limit ?? floor) - 5;
    const high = Math.max(sorted.at(-1), (limit ?? floor) + 10) + 2;
    if (low < this.low || low > this.low + 15) this.low = 10 * Math.floor(low / 10);
    if (high > this.high || high < this.high - 20) this.high = 10 * Math.ceil(high / 10);
  }

  show(spectrum) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const pen = blankCanvas(this.canvas, width, height);
    setText(this.caption, spectrum?.caption ?? "No spectrum yet.");
    if (!spectrum?.levels.length || height < 30) return;
    this.fitAxis(spectrum);
    const { levels, limit, start_hz, step_hz, channel_hz, rbw_hz } = spectrum;
    const [left, right, top, bottom] = [30, width - 2, 6, height - 16];
    const span_hz = step_hz * Math.max(1, levels.length - 1);
    const x = (hz) => left + ((right - left) * (hz - start_hz)) / span_hz;
    const y = (db) => bottom - ((bottom - top) * (Math.max(db, this.low) - this.low)) / (this.high - this.low);
    const stroke = (colour, lineWidth, points) => {
      Object.assign(pen, { strokeStyle: colour, lineWidth });
      pen.beginPath();
      for (const point of points) pen.lineTo(...point);
      pen.stroke();
    };

    const band = Math.max(4, x(channel_hz + rbw_hz) - x(channel_hz));
    pen.fillStyle = "#5c9bcd44";
    pen.fillRect(x(channel_hz) - band / 2, top, band, bottom - top);
    Object.assign(pen, { fillStyle: "#55636f", textAlign: "right" });
    const step_db = Math.max(10, roundStep(((this.high - this.low) * 18) / (bottom - top)));
    for (let db = step_db * Math.ceil(this.low / step_db); db <= this.high; db += step_db) {
      stroke("#7f8a9448", 1, [[left, y(db)], [right, y(db)]]);
      pen.fillText(String(db).replace("-", "−"), left - 4, y(db) + 4);
    }
    pen.textAlign = "center";
    const tick_hz = roundStep((span_hz * 75) / width);
    for (let hz = tick_hz * Math.ceil(start_hz / tick_hz); x(hz) < right - 28; hz += tick_hz) {
      pen.fillText(`${Number((hz / 1e6).toFixed(6))} MHz`, x(hz), height - 3);
    }
    stroke("#1769aa", 1.5, levels.map((db, bin) => [x(start_hz + bin * step_hz), y(db)]));
    if (limit === null) return;
    pen.setLineDash([6, 4]);
    stroke("#c2390a", 2, [[left, y(limit)], [right, y(limit)]]);
  }
}
