// Wires up the stored experiments of vpep.lab.experiments. Each keeps its state in its own elements.
for (const root of document.querySelectorAll(".vpep-experiment:not([data-ready])")) {
  root.dataset.ready = "";
  const form = root.querySelector("form");
  const inputs = [...form.querySelectorAll("input, select")];
  const targets = [...root.querySelectorAll(".vpep-marks, .vpep-sentence")];
  let parts; // the stored frames, unpacked when they are first wanted
  let draw = 0;
  let timer;

  const unpack = () => {
    const packed = atob(root.querySelector('script[type="text/plain"]').textContent);
    const bytes = new Blob([Uint8Array.from(packed, (letter) => letter.charCodeAt(0))]);
    return new Response(bytes.stream().pipeThrough(new DecompressionStream("deflate"))).json();
  };
  // How many positions an input has, and which it is in.
  const position = (input) => {
    if (input.type === "checkbox") return [2, Number(input.checked)];
    if (input.type === "range") return [Number(input.max) + 1, Number(input.value)];
    return [input.length, input.selectedIndex];
  };
  const label = (input) => {
    if (input.type === "range") {
      const text = JSON.parse(input.dataset.texts)[input.value];
      input.setAttribute("aria-valuetext", text);
      input.nextElementSibling.textContent = text;
    }
    const table = input.selectedOptions?.[0].dataset.table;
    if (table) input.parentElement.nextElementSibling.innerHTML = table;
  };
  root.redraw = async () => {
    inputs.forEach(label);
    root.ariaBusy = "true";
    const stored = await (parts ??= unpack());
    const frame = inputs.map(position).reduce((before, [size, at]) => before * size + at, draw);
    targets.forEach((target, k) => (target.innerHTML = stored[k].texts[stored[k].which[frame]]));
    root.ariaBusy = "false";
  };

  const pause = () => {
    clearInterval(timer);
    timer = undefined;
    for (const button of form.querySelectorAll("[name=play]")) button.textContent = "Play";
  };
  const play = (button) => {
    const input = button.parentElement.querySelector("input");
    const moveTo = (value) => {
      input.value = value;
      root.redraw();
      if (input.value === input.max) pause();
    };
    button.textContent = "Pause";
    timer = setInterval(() => moveTo(Number(input.value) + 1), 700);
    if (input.value === input.max) moveTo(0);
  };

  form.addEventListener("input", root.redraw);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", () => {
    draw = 0;
    pause();
    root.ariaBusy = "true";
    setTimeout(root.redraw); // the inputs change only after this event
  });
  form.addEventListener("click", ({ target }) => {
    if (target.name === "play") timer ? pause() : play(target);
    if (target.name === "draw") {
      draw = (draw + 1) % root.dataset.draws;
      root.redraw();
    }
  });
  inputs.forEach(label);
  new IntersectionObserver((entries) => {
    if (entries.some((entry) => entry.isIntersecting)) parts ??= unpack();
  }).observe(root);
}
