"use strict";
window.addEventListener("load", () => {
  const panels = document.getElementById("panels");
  if (!panels) return;
  const figures = [...panels.querySelectorAll("figure")];
  const profile = document.getElementById("profile");
  const colours = ["#cbd5e1", "#2563eb", "#dc2626", "#16a34a", "#d97706", "#9333ea", "#0891b2", "#db2777", "#0f172a"];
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
    profile.setAttribute("viewBox", `${1000 * view.left} -5 ${1000 / view.zoom} 265`);
    profile.setAttribute("preserveAspectRatio", "none");
  }

  const colourOf = (number) => colours[number && 1 + ((number - 1) % (colours.length - 1))];
  const atSlider = (images) => images[Math.min(slider ? slider.value : 0, images.length - 1)];

  function rowOf(picture) {
    const width = picture.naturalWidth;
    const context = Object.assign(document.createElement("canvas"), { width, height: 1 }).getContext("2d");
    context.drawImage(picture, 0, -Math.floor(view.row * picture.naturalHeight));
    const pixels = context.getImageData(0, 0, width, 1).data;
    return Array.from({ length: width }, (_, x) => (pixels[4 * x + 3] ? pixels[4 * x] : null));
  }

  function addCurve(chart, levels, colour) {
    const points = levels.flatMap((level, x) => (level === null ? [] : `${((x + 0.5) * 1000) / levels.length},${255 - level}`));
    const curve = document.createElementNS(chart.namespaceURI, "polyline");
    curve.setAttribute("points", points.join(" "));
    curve.setAttribute("stroke", colour);
    chart.append(curve);
  }

  function drawProfile() {
    document.getElementById("row").textContent = Math.floor(view.row * panels.dataset.height);
    profile.replaceChildren();
    figures.forEach((figure, number) => {
      figure.querySelector("figcaption").style.borderColor = colourOf(number);
      if (figure.classList.contains("muted")) return;
      const picture = atSlider(figure.querySelectorAll(".levels")) ?? figure.querySelector(".picture");
      addCurve(profile, rowOf(picture), colourOf(number));
    });
    if (slider) drawSeries();
  }

  function drawSeries() {
    const history = document.getElementById("history");
    const point = [view.row * panels.dataset.height, view.column * panels.dataset.width].map(Math.floor);
    document.getElementById("point").textContent = `[${point.join(", ")}]`;
    document.getElementById("frame").textContent = slider.dataset.names.split("|")[slider.value];
    history.setAttribute("viewBox", "0 -5 1000 265");
    history.setAttribute("preserveAspectRatio", "none");
    history.replaceChildren();
    const values = [];
    figures.forEach((figure, number) => {
      const greys = [...figure.querySelectorAll(".levels")];
      if (greys.length < 2) return;
      figure.querySelector(".picture").src = (atSlider(figure.querySelectorAll(".frame")) ?? atSlider(greys)).src;
      if (figure.classList.contains("muted")) return;
      const levels = greys.map((grey) => rowOf(grey)[Math.floor(view.column * grey.naturalWidth)]);
      addCurve(history, levels, colourOf(number));
      const { low, high } = figure.querySelector(".bar").dataset;
      const value = atSlider(levels) === null ? "no data" : (+low + (atSlider(levels) / 255) * (high - low)).toPrecision(3);
      values.push(`${figure.querySelector("figcaption").textContent}: ${value}`);
    });
    document.getElementById("values").textContent = values.join("; ");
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
      drawProfile();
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
  drawProfile();
});
