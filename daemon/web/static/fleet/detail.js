/* One leak in full, and the form that marks it repaired. */

const localDate = () => new Date(Date.now() - new Date().getTimezoneOffset() * 60000).toISOString().slice(0, 10);

class Detail {
  constructor({ leakMap, onRepaired }) {
    Object.assign(this, { leakMap, onRepaired, id: null, leak: null, html: null, dialog: byId("repair") });
    this.form = this.dialog.querySelector("form");
    this.form.addEventListener("submit", (event) => this.saveRepair(event));
    byId("open-repair").addEventListener("click", () => this.openRepair());
    byId("repair-cancel").addEventListener("click", () => this.dialog.close());
  }

  /** Null closes it. */
  async open(id) {
    Object.assign(this, { id, leak: null, html: null });
    byId("detail").replaceChildren();
    byId("open-repair").hidden = true;
    setText(byId("detail-note"), "");
    this.leakMap.circle(null);
    await this.refresh();
    if (this.id === id && this.leak?.lat != null) this.leakMap.goTo(this.leak, 17);
  }

  async refresh() {
    const id = this.id;
    if (id === null) return;
    try {
      const { leak, html } = await (await ask(`page/leak?${new URLSearchParams({ id })}`)).json();
      if (id !== this.id) return;
      // The server's template has escaped every value in it.
      if (html !== this.html) byId("detail").innerHTML = html;
      Object.assign(this, { leak, html });
      byId("open-repair").hidden = leak.kind === "repaired" || leak.kind === "verified";
      this.leakMap.circle(leak);
    } catch (error) {
      if (id === this.id) setText(byId("detail-note"), error.message);
    }
  }

  openRepair() {
    this.form.reset();
    this.form.elements.date.value = localDate();
    this.repairing = this.leak.id;
    setText(byId("repair-title"), `Mark ${this.repairing} repaired`);
    setText(byId("repair-error"), "");
    this.dialog.showModal();
  }

  async saveRepair(event) {
    event.preventDefault();
    const { cause, date, save } = this.form.elements;
    save.disabled = true;
    setText(byId("repair-error"), "");
    try {
      const when = date.value === localDate() ? "now" : date.value;
      await ask("page/repair", { leak_id: this.repairing, when, cause: cause.value });
      this.dialog.close();
      await this.refresh();
      const heardAgain = this.leak?.status === "reopened";
      setText(byId("detail-note"), heardAgain ? "Saved, but it was heard again after that date." : "The repair is saved.");
      byId("detail-view").focus();
      this.onRepaired();
    } catch (error) {
      setText(byId("repair-error"), error.message);
    } finally {
      save.disabled = false;
    }
  }
}
