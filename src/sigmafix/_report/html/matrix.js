// Draws the signature matrices that matrix.py packs into the page. Text of the model is only drawn or set as text.
"use strict";

const INK = "#0b4f9e", FAINT = "#b6c2cf", BLOCK = "#eef2f6", MARK = "#ff9d9d", EDGE = "#cf222e", TEXT = "#1f2328";
// In CSS pixels: the margin for names, the least cell that has room for text, and how near a pointer has to be.
const MARGIN = 64, LEGIBLE = 11, REACH = 4;
const FEWEST_CELLS = 4;

const running = (sizes) => sizes.reduce((sums, size) => (sums.push(sums.at(-1) + size), sums), [0]);
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

class MatrixFigure {
  constructor(figure, data, texts) {
    Object.assign(this, { data, texts, canvas: figure.querySelector("canvas"), nextMark: 0 });
    this.starts = running(data.lengths);
    this.corners = running(data.sizes);
    this.size = Math.max(data.rows.length, data.columns.length, 1);
    this.listen(figure);
    this.show(0, 0, this.size);
  }

  // The view is a square of `span` cells, whose corner is at row `top` and column `left`.
  show(top, left, span) {
    this.span = clamp(span, Math.min(FEWEST_CELLS, this.size), this.size);
    this.top = clamp(top, 0, this.size - this.span);
    this.left = clamp(left, 0, this.size - this.span);
    this.cell = (this.canvas.clientWidth - MARGIN - 2) / this.span;
    this.pending ||= requestAnimationFrame(() => this.draw());
  }

  zoom(factor, row = this.top + this.span / 2, column = this.left + this.span / 2) {
    const ratio = clamp(this.span * factor, Math.min(FEWEST_CELLS, this.size), this.size) / this.span;
    this.show(row - (row - this.top) * ratio, column - (column - this.left) * ratio, this.span * ratio);
  }

  showNextMark() {
    const [row, column, height, width] = this.data.marks[this.nextMark++ % this.data.marks.length];
    const span = Math.max(height, width) * 1.2 + FEWEST_CELLS;
    this.show(row + (height - span) / 2, column + (width - span) / 2, span);
  }

  x(column) { return MARGIN + (column - this.left) * this.cell; }
  y(row) { return MARGIN + (row - this.top) * this.cell; }

  eachEntry(first, last, visit) {
    const { shifts, orders, rows } = this.data;
    for (let i = Math.max(0, Math.floor(first)); i < Math.min(last, rows.length); i++)
      for (let k = this.starts[i]; k < this.starts[i + 1]; k++) visit(i, i + shifts[k], orders[k]);
  }

  inJacobian(i, j, order) { return !this.data.c || this.data.d[j] - this.data.c[i] === order; }

  draw() {
    this.pending = 0;
    const side = this.canvas.clientWidth, pen = this.canvas.getContext("2d");
    this.canvas.width = this.canvas.height = Math.round(side * devicePixelRatio);
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    pen.font = "11px system-ui, sans-serif";
    this.drawNames(pen, side);
    pen.strokeStyle = FAINT;
    pen.strokeRect(MARGIN, MARGIN, side - MARGIN - 2, side - MARGIN - 2);
    pen.rect(MARGIN - 1, MARGIN - 1, side - MARGIN, side - MARGIN);
    pen.clip();
    this.drawBlocks(pen);
    this.drawMarks(pen, true);
    this.drawEntries(pen, false);
    this.drawEntries(pen, true);
    this.drawMarks(pen, false);
  }

  drawNames(pen, side) {
    const { rows, columns } = this.data;
    pen.fillStyle = TEXT;
    if (this.cell < LEGIBLE) {
      const range = (first, all) => `${Math.floor(first) + 1} to ${Math.min(Math.ceil(first + this.span), all.length)}`;
      pen.fillText(`Rows ${range(this.top, rows)}, columns ${range(this.left, columns)}`, MARGIN, MARGIN - 10);
      return;
    }
    const shown = (first, all, place) => all.slice(Math.floor(first), Math.ceil(first + this.span))
      .map((name, k) => [name.length > 11 ? "\u2026" + name.slice(-10) : name, place(Math.floor(first) + k + 0.5)])
      .filter(([, at]) => at > MARGIN && at < side);
    pen.save();
    pen.textAlign = "right";
    for (const [name, y] of shown(this.top, rows, (i) => this.y(i))) pen.fillText(name, MARGIN - 6, y, MARGIN - 6);
    pen.textAlign = "left";
    pen.rotate(-Math.PI / 2);
    for (const [name, x] of shown(this.left, columns, (j) => this.x(j))) pen.fillText(name, 6 - MARGIN, x, MARGIN - 6);
    pen.restore();
  }

  drawBlocks(pen) {
    pen.fillStyle = BLOCK;
    this.data.sizes.forEach((size, k) => {
      const corner = this.corners[k], side = size * this.cell;
      if (size === 1 || side < 3 || corner > this.top + this.span || corner + size < this.top) return;
      pen.fillRect(this.x(corner), this.y(corner), side, side);
      pen.strokeRect(this.x(corner), this.y(corner), side, side);
    });
  }

  // However small a marked block is, it gets a frame that can be seen.
  drawMarks(pen, fill) {
    Object.assign(pen, { fillStyle: MARK, strokeStyle: EDGE, lineWidth: 2 });
    for (const [row, column, height, width] of this.data.marks) {
      const w = Math.max(width * this.cell, 8), h = Math.max(height * this.cell, 8);
      pen[fill ? "fillRect" : "strokeRect"](this.x(column + width / 2) - w / 2, this.y(row + height / 2) - h / 2, w, h);
    }
  }

  drawEntries(pen, inJacobian) {
    const side = Math.max(this.cell * 0.76, 1.5), width = this.canvas.clientWidth;
    const inked = new Set();
    Object.assign(pen, { textAlign: "center", font: `${Math.min(side * 0.85, 15)}px system-ui, sans-serif` });
    this.eachEntry(this.top, this.top + this.span, (i, j, order) => {
      if (j + 1 < this.left || j > this.left + this.span || this.inJacobian(i, j, order) !== inJacobian) return;
      const x = this.x(j + 0.5), y = this.y(i + 0.5), pixel = Math.round(y) * width + Math.round(x);
      if (inked.has(pixel)) return;
      inked.add(pixel);
      pen.fillStyle = inJacobian ? INK : FAINT;
      pen.fillRect(x - side / 2, y - side / 2, side, side);
      if (this.cell < LEGIBLE) return;
      pen.fillStyle = inJacobian ? "#fff" : TEXT;
      pen.fillText(order, x, y + 1);
    });
  }

  place(event) {
    const box = this.canvas.getBoundingClientRect();
    return [this.top + (event.clientY - box.top - MARGIN) / this.cell, this.left + (event.clientX - box.left - MARGIN) / this.cell];
  }

  // The cell under the pointer, or the nearest entry where cells are too small to hit.
  cellAt(row, column) {
    if (row < this.top || column < this.left) return null;
    let found = { i: Math.floor(row), j: Math.floor(column) };
    let reach = this.cell < 2 * REACH ? REACH / this.cell : 0.5;
    this.eachEntry(row - reach, row + reach, (i, j, order) => {
      const distance = Math.max(Math.abs(i + 0.5 - row), Math.abs(j + 0.5 - column));
      if (distance <= reach) [found, reach] = [{ i, j, order }, distance];
    });
    return found.i < this.data.rows.length && found.j < this.data.columns.length ? found : null;
  }

  describe({ i, j, order }) {
    const { rows, lines, texts, columns, c, d, marks } = this.data;
    const mark = marks.find(([row, , height]) => i >= row && i < row + height);
    const where = mark ? `; ${mark[4]}` : c ? `; block ${this.corners.findIndex((corner) => corner > i)}` : "";
    return [
      `Equation ${rows[i]}${lines[i] ? `, line ${lines[i]}` : ""}: ${this.texts[texts[i]]}`,
      `Unknown: ${columns[j]}`,
      (order === undefined ? "Does not occur" : `Order ${order}`) + (c ? `; c = ${c[i]}, d = ${d[j]}` : "") + where,
    ].join("\n");
  }

  point(event) {
    const tip = document.getElementById("tip"), cell = this.cellAt(...this.place(event));
    tip.hidden = !cell;
    if (!cell) return;
    tip.textContent = this.describe(cell);
    tip.style.left = "0";
    tip.style.left = `${clamp(event.clientX + 14, 0, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${clamp(event.clientY + 14, 0, innerHeight - tip.offsetHeight)}px`;
  }

  listen(figure) {
    const on = (name, handler) => this.canvas.addEventListener(name, handler, { passive: false });
    let held = null;
    on("pointerdown", (event) => { held = this.place(event); this.canvas.setPointerCapture(event.pointerId); });
    on("lostpointercapture", () => { held = null; });
    on("pointermove", (event) => {
      const [row, column] = this.place(event);
      if (held) this.show(this.top + held[0] - row, this.left + held[1] - column, this.span);
      this.point(event);
    });
    on("pointerleave", () => { document.getElementById("tip").hidden = true; });
    on("dblclick", (event) => this.zoom(0.25, ...this.place(event)));
    on("wheel", (event) => {
      // Where the whole matrix is in view and there is nothing to zoom to, the wheel scrolls the page.
      if (this.span === this.size && (this.cell >= LEGIBLE || event.deltaY > 0)) return;
      event.preventDefault();
      this.zoom(Math.exp(clamp(event.deltaY, -200, 200) / 250), ...this.place(event));
    });
    const actions = {
      in: () => this.zoom(0.4), out: () => this.zoom(2.5), whole: () => this.show(0, 0, this.size), marked: () => this.showNextMark(),
    };
    for (const button of figure.querySelectorAll("button")) button.addEventListener("click", actions[button.dataset.action]);
    addEventListener("resize", () => this.show(this.top, this.left, this.span));
  }
}

async function start() {
  const bytes = Uint8Array.from(atob(document.getElementById("data").textContent), (c) => c.charCodeAt(0));
  const data = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  document.querySelectorAll("figure.matrix").forEach((figure, k) => new MatrixFigure(figure, data.matrices[k], data.texts));
  requestAnimationFrame(() => { document.body.dataset.drawn = "true"; });
}

start();
