"use strict";
window.addEventListener("load", () => {
  const panels = document.getElementById("panels");
  if (!panels) return;
  const figures = [...panels.querySelectorAll("figure")];
  const profile = document.getElementById("profile");
  const colours = ["#cbd5e1", "#2563eb", "#dc2626", "#16a34a", "#d97706", "#9333ea", "#0891b2", "#db2777", "#0f172a"];
  // Positions are shares of the image, so that panels of any size agree.
  const view = { zoom: 1, left: 0, top: 0, row: 0.5 };

  function place() {
    const limit = 1 - 1 / view.zoom;
    view.left = Math.min(Math.max(view.left, 0), limit);
    view.top = Math.min(Math.max(view.top, 0), limit);
    panels.style.setProperty("--zoom", view.zoom);
    for (const sheet of panels.querySelectorAll(".sheet")) {
      sheet.style.transform = `scale(${view.zoom}) translate(${-100 * view.left}%, ${-100 * view.top}%)`;
      sheet.querySelector(".row").style.top = `${100 * view.row}%`;
    }
    profile.setAttribute("viewBox", `${1000 * view.left} -5 ${1000 / view.zoom} 265`);
    profile.setAttribute("preserveAspectRatio", "none");
  }

  function drawProfile() {
    document.getElementById("row").textContent = Math.floor(view.row * panels.dataset.height);
    profile.replaceChildren();
    figures.forEach((figure, number) => {
      const colour = colours[number && 1 + ((number - 1) % (colours.length - 1))];
      figure.querySelector("figcaption").style.borderColor = colour;
      if (figure.classList.contains("muted")) return;
      const picture = figure.querySelector(".levels") ?? figure.querySelector(".picture");
      const width = picture.naturalWidth;
      const context = Object.assign(document.createElement("canvas"), { width, height: 1 }).getContext("2d");
      context.drawImage(picture, 0, -Math.floor(view.row * picture.naturalHeight));
      const pixels = context.getImageData(0, 0, width, 1).data;
      const points = [];
      for (let x = 0; x < width; x++) {
        if (pixels[4 * x + 3]) points.push(`${((x + 0.5) * 1000) / width},${255 - pixels[4 * x]}`);
      }
      const curve = document.createElementNS(profile.namespaceURI, "polyline");
      curve.setAttribute("points", points.join(" "));
      curve.setAttribute("stroke", colour);
      profile.append(curve);
    });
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
  document.getElementById("reset").addEventListener("click", () => {
    view.zoom = 1;
    place();
  });
  place();
  drawProfile();
});
