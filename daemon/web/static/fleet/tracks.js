/* The track of the chosen drive, which grows while its van is out. */

const FEW_DRIVES = 6; // up to this many can be shown together
const TRACK_REST_MS = 10000;

class DriveTracks {
  constructor({ leakMap, select, onDrawn }) {
    Object.assign(this, { leakMap, select, onDrawn, state: null, drawn: null, dueMs: 0, busy: false, picked: false });
    select.addEventListener("change", () => this.choose(select.value));
  }

  choose(value) {
    this.select.value = value;
    this.picked = true;
    this.dueMs = 0;
    this.update(this.state);
  }

  async update(state) {
    this.state = state;
    const few = state.drives.length <= FEW_DRIVES;
    const together = few && state.drives.length > 1 ? [["*", "All tracks"]] : [];
    const none = [["", "No track"]];
    setOptions(this.select, few ? [...together, ...state.drives, ...none] : [...none, ...state.drives]);
    if (!this.picked || this.select.selectedIndex < 0) this.select.selectedIndex = 0;
    this.select.hidden = state.drives.length === 0;

    const choice = this.select.value;
    const ids = state.drives.map(([id]) => id).filter((id) => choice === "*" || choice === id);
    const wanted = JSON.stringify([ids, state.vans.filter((van) => ids.includes(van.drive)).map((van) => van.placed_s)]);
    if (this.busy || wanted === this.drawn || Date.now() < this.dueMs) return;
    await this.draw(ids, wanted);
    if (choice !== this.select.value) this.choose(this.select.value);
  }

  async draw(ids, wanted) {
    const [startedMs, legend] = [Date.now(), byId("track-legend")];
    const isNew = String(ids) !== String(this.ids);
    this.busy = true;
    if (isNew && ids.length) legend.replaceChildren(element("div.legend", "Drawing the track…"));
    try {
      const query = new URLSearchParams(ids.map((id) => ["drive", id]));
      offerLayers(this.leakMap, ids.length ? await (await ask(`page/tracks?${query}`)).json() : [], byId("layer"), legend);
      Object.assign(this, { drawn: wanted, ids });
      if (isNew) this.onDrawn(this.picked);
    } catch (error) {
      legend.replaceChildren(element("div.legend", `No track. ${error.message}`));
    }
    // A long drive is costly to draw, so it is drawn less often.
    this.dueMs = Date.now() + (ids.length ? Math.max(TRACK_REST_MS, 10 * (Date.now() - startedMs)) : 0);
    this.busy = false;
  }
}
