// Starts a deck. The mathematics is typeset first, while every slide still has a size.
window.MathJax = {
  chtml: { matchFontHeight: false, scale: 1 },
  options: { enableMenu: false },
  startup: {
    pageReady: () =>
      MathJax.startup.defaultPageReady().finally(() =>
        Reveal.initialize({
          width: 1280,
          height: 720,
          margin: 0.02,
          maxScale: 4,
          center: false,
          hash: true,
          hashOneBasedIndex: true,
          slideNumber: "c/t",
          transition: "none",
          controlsLayout: "edges",
          controlsTutorial: false,
          scrollActivationWidth: null,
          pdfSeparateFragments: false,
        }),
      ),
  },
};

// A slider that has the focus takes the arrow keys. It hands them back after a drag, and always
// leaves the space bar and a clicker's keys to turn the slide.
for (const input of document.querySelectorAll(".exhibit :is(input, select, button)")) {
  input.dataset.preventSwipe = "";
  if (input.type === "range") input.addEventListener("pointerup", () => input.blur());
  input.addEventListener("keydown", (event) => {
    if ([" ", "PageDown", "PageUp", "Escape"].includes(event.key)) input.blur();
  });
}
