// Wires up the precomputed sliders of vpep.sliders. Each keeps its state in its own elements.
for (const root of document.querySelectorAll(".vpep-slider:not([data-ready])")) {
  root.dataset.ready = "";
  const image = root.querySelector("img");
  const inputs = [...root.querySelectorAll("input")];
  const stored = root.querySelector('script[type="application/json"]').textContent;
  const frames = JSON.parse(stored).map((frame) => frame || image.src);
  const update = () => {
    let frame = 0;
    for (const input of inputs) {
      const texts = JSON.parse(input.dataset.texts);
      input.setAttribute("aria-valuetext", texts[input.value]);
      input.nextElementSibling.textContent = texts[input.value];
      frame = frame * texts.length + Number(input.value);
    }
    image.src = frames[frame];
  };
  root.addEventListener("input", update);
  update();
}
