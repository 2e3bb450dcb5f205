"use strict";
window.addEventListener("load", () => {
  const panels = document.getElementById("panels");
  if (!panels) return;
  const figures = [...panels.querySelectorAll("figure")];
  const profile = document.getElementById("profile");
  const colours = ["#64748b", "#2563eb", "#dc2626", "#16a34a", "#d97706", "#9333ea", "#0891b2", "#db2777", "#0f172a"];
  // Positions are shares of the image, so that panels of any size agree.
  const view = { zoom: 1, left: 0, top: 0, row: 0.5, column: 0.5 };
  const slider = document.getElementById("slider");

  function place() {
    const limit = 1 - 1 / view.zoom;
    view.left = Math.min(Math.max(view.left, 0), limit);
    view.top = Math.min(Math.max(view.top, 0), limit);
    panels.style.setProperty("--zoom", view.zoom);
    for (const sheet of panels.querySelectorAll(".sheet")) {
      sheet.style.transform = `scale(${view.zoom}) translate(${-100 * view.left}%, ${-100 * view.top}%)`;
      sheet.querySelector(".row").style.top = `${100 * view.row}%`;
      sheet.querySelector(".column").style.left = slider ? `${100 * view.column}%` : "-9px";
    }
    for (const [axis, at] of [["x", xAt], ["y", yAt]]) {
      for (const ticks of panels.querySelectorAll(`.ticks.${axis}`)) {
        ticks.replaceChildren(...[0, 0.5, 1].map((share) => Object.assign(document.createElement("span"), { textContent: tick(at(share)) })));
      }
    }
    drawProfile();
  }

  const [left, right, bottom, top] = panels.dataset.extent.split(",").map(Number);
  const xAt = (share) => left + (right - left) * (view.left + share / view.zoom);
  const yAt = (share) => top + (bottom - top) * (view.top + share / view.zoom);
  const short = (value) => String(+value.toPrecision(4));
  const tick = (value) => (panels.dataset.unit === "pixel" ? String(Math.round(value) + 0) : short(value));
  const colourOf = (number) => colours[number % colours.length];
  const atSlider = (images) => images[Math.min(slider ? slider.value : 0, images.length - 1)];
  const captionOf = (figure) => figure.querySelector("figcaption").textContent;

  function rowOf(figure, levels) {
    const width = levels.naturalWidth;
    const context = Object.assign(document.createElement("canvas"), { width, height: 1 }).getContext("2d");
    context.drawImage(levels, 0, -Math.floor(view.row * levels.naturalHeight));
    const pixels = context.getImageData(0, 0, width, 1).data;
    const [low, high] = [+figure.dataset.low, +figure.dataset.high];
    const value = (x) => low + ((256 * pixels[4 * x] + pixels[4 * x + 1]) / 65535) * (high - low);
    return Array.from({ length: width }, (_, x) => (pixels[4 * x + 3] ? value(x) : null));
  }

  // The vertical axis spans the curve's own values, and the curve breaks where there is no data.
  function addChart(parent, figure, values, labels) {
    const add = (to, name, attributes, textContent = "") => {
      const element = Object.assign(document.createElementNS("http://www.w3.org/2000/svg", name), { textContent });
      for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
      return to.appendChild(element);
    };
    const chart = add(parent, "svg", { viewBox: "0 0 500 190" });
    const known = values.filter((value) => value !== null);
    const [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
    add(chart, "text", { x: 70, y: 14 }, [captionOf(figure).replace(/ \(grey.*/, ""), figure.dataset.units].filter(Boolean).join(", "));
    add(chart, "rect", { x: 70, y: 20, width: 420, height: 146 });
    [0, 0.5, 1].forEach((share, n) => {
      add(chart, "text", { x: 65, y: 165 - 136 * share, "text-anchor": "end", class: "value" }, short(low + share * (high - low)));
      add(chart, "text", { x: 70 + 420 * share, y: 182, "text-anchor": ["start", "middle", "end"][n] }, labels[n]);
    });
    let points = [];
    [...values, null].forEach((value, x) => {
      if (value !== null) return points.push(`${70 + ((x + 0.5) * 420) / values.length},${161 - (136 * (value - low)) / (high - low || 1)}`);
      if (points.length) add(chart, "polyline", { points: points.join(" "), stroke: colourOf(figures.indexOf(figure)) });
      points = [];
    });
  }

  function drawProfile() {
    document.getElementById("row").textContent = Math.floor(view.row * panels.dataset.height);
    profile.replaceChildren();
    figures.forEach((figure, number) => {
      figure.querySelector("figcaption").style.borderColor = colourOf(number);
      if (figure.classList.contains("muted")) return;
      const row = rowOf(figure, atSlider(figure.querySelectorAll(".levels")));
      const inView = row.slice(Math.floor(view.left * row.length), Math.ceil((view.left + 1 / view.zoom) * row.length));
      addChart(profile, figure, inView, [0, 0.5, 1].map((share) => `${tick(xAt(share))} ${panels.dataset.unit}`));
    });
    if (slider) drawSeries();
  }

  function drawSeries() {
    const history = document.getElementById("history");
    const point = [view.row * panels.dataset.height, view.column * panels.dataset.width].map(Math.floor);
    const names = slider.dataset.names.split("|");
    document.getElementById("point").textContent = `[${point.join(", ")}]`;
    document.getElementById("frame").textContent = names[slider.value];
    history.replaceChildren();
    const texts = [];
    for (const figure of figures) {
      const frames = [...figure.querySelectorAll(".levels")];
      if (frames.length < 2) continue;
      figure.querySelector(".picture").src = atSlider(figure.querySelectorAll(".frame")).src;
      if (figure.classList.contains("muted")) continue;
      const values = frames.map((levels) => rowOf(figure, levels)[Math.floor(view.column * levels.naturalWidth)]);
      addChart(history, figure, values, [names[0], "", names.at(-1)]);
      const now = atSlider(values);
      texts.push(`${captionOf(figure)}: ${now === null ? "no data" : `${short(now)} ${figure.dataset.units}`.trim()}`);
    }
    document.getElementById("values").textContent = texts.join("; ");
  }

  for (const figure of figures) {
    const frame = figure.querySelector(".view");
    const share = (event) => {
      const box = frame.getBoundingClientRect();
      return [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
    };
    let dragged = 0;
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const [x, y] = share(event);
      const zoom = Math.min(Math.max(view.zoom * (event.deltaY < 0 ? 1.25 : 0.8), 1), 64);
      view.left += x / view.zoom - x / zoom;
      view.top += y / view.zoom - y / zoom;
      view.zoom = zoom;
      place();
    }, { passive: false });
    frame.addEventListener("pointerdown", () => (dragged = 0));
    frame.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      view.left -= event.movementX / frame.clientWidth / view.zoom;
      view.top -= event.movementY / frame.clientHeight / view.zoom;
      place();
    });
    frame.addEventListener("click", (event) => {
      if (dragged > 3) return;
      view.row = Math.min(view.top + share(event)[1] / view.zoom, 0.9999);
      view.column = Math.min(view.left + share(event)[0] / view.zoom, 0.9999);
      place();
    });
    figure.querySelector("figcaption").addEventListener("click", () => {
      figure.classList.toggle("muted");
      drawProfile();
    });
  }
  document.getElementById("lines").addEventListener("change", (event) => {
    panels.classList.toggle("no-lines", !event.target.checked);
  });
  slider?.addEventListener("input", drawProfile);
  document.getElementById("reset").addEventListener("click", () => {
    view.zoom = 1;
    place();
  });
  place();
});
